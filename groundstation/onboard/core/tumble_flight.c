#include "tumble_flight.h"

#include "tumble_mixer.h"

#define RAMP_S 0.04f /* four motors stepped from rest to full trip some batteries' protection */
#define CLIMB_GAIN_PER_S 4.0f
#define CLIMB_TRIM_PER_S2 4.0f
#define MOST_TRIM_M_S2 4.0f
#define LEAST_LIFT_M_S2 3.0f
#define LEANING_COSINE 0.76f
#define SLOW_SINK_M_S 0.2f
#define BLIND_SINK_M_S2 0.2f
#define SPOOL_S 0.25f
#define SPOOL_THRUST_G 0.5f
#define LIFT_OFF_THRUST_G 1.6f
#define HOP_HEIGHT_GAIN_PER_S 2.0f
#define HOP_CLIMB_M_S 0.9f
#define HOP_LEAN 0.25f
#define ABSURD_NM 100.0f /* the highest gains that we allow ask for under 10, and the motors give 0.01 */
#define FAST_YAW_RAD_S 5.0f

/* The thrust that would hold the climb rate if the drone were level. */
static float level_thrust_n(tumble_flight *flight, const tumble_config *config, float error_m_s, float trim_dt_s) {
  float *trim = &flight->thrust_trim_m_s2;
  *trim += CLIMB_TRIM_PER_S2 * within(error_m_s, -0.5f, 0.5f) * trim_dt_s;
  *trim = within(*trim, -MOST_TRIM_M_S2, MOST_TRIM_M_S2);
  const float lift_m_s2 = greatest(TUMBLE_GRAVITY_M_S2 + CLIMB_GAIN_PER_S * error_m_s + *trim, LEAST_LIFT_M_S2);
  flight->asked_lift_g = lift_m_s2 / TUMBLE_GRAVITY_M_S2;
  return config->settings.mass * lift_m_s2 / flight->forces.strength;
}

static tumble_drive drive(const tumble_flight *flight, const tumble_config *config, vec3f torque_nm, float thrust_n,
                          bool yaw_before_thrust, float most_n) {
  const float ramp_n = config->min_force_n + (config->max_force_n - config->min_force_n) * flight->flown_s / RAMP_S;
  tumble_drive result = {.finite = isfinite(v_dot(torque_nm, torque_nm) + thrust_n)};
  const bool saturated =
      tumble_allocate(config, torque_nm, thrust_n, yaw_before_thrust, least(ramp_n, most_n), result.force_n);
  result.flags = saturated ? FLAG_SATURATED : 0;
  return result;
}

tumble_drive tumble_fly_law(tumble_flight *flight, const tumble_config *config, const tumble_estimator *e, float sigma,
                            bool hovering, float dt_s) {
  const vec3f asked_nm = tumble_law_torque(config, &flight->law, &e->motion, sigma, dt_s);
  if (!(v_norm(asked_nm) < ABSURD_NM)) {
    return (tumble_drive){.finite = false};
  }
  const vec3f torque_nm = tumble_rotors_boosted(&flight->rotors, config, asked_nm);
  const float upward = greatest(q_up(e->motion.q).z, 0.0f);
  const float thrust_n = upward * level_thrust_n(flight, config, -e->climb_m_s, hovering ? dt_s : 0.0f);
  const float most_n =
      tumble_most_force_n(&flight->witness, config, e, &flight->forces, tumble_flight_height_m(flight, e), false);
  /* Θ_e includes heading, so yaw outranks thrust while it is measured, unless the climb guard acts. */
  const bool guarded = most_n < config->max_force_n;
  tumble_drive result = drive(flight, config, torque_nm, thrust_n, !guarded, most_n);
  if (guarded && result.flags & FLAG_SATURATED) {
    result.flags |= FLAG_CLIMB_GUARD;
  }
  return result;
}

static tumble_drive lift_off(tumble_flight *flight, const tumble_config *config, const tumble_estimator *e) {
  if (flight->flown_s < SPOOL_S) { /* the ground holds it, and cancelling that torque would wind the motors apart */
    flight->forces.outside_nm = (vec3f){0};
  }
  const vec3f torque_nm = tumble_landing_torque(&flight->landing, config, &e->motion, &flight->forces);
  const float thrust_g = flight->flown_s < SPOOL_S ? SPOOL_THRUST_G : LIFT_OFF_THRUST_G;
  return drive(flight, config, torque_nm, thrust_g * tumble_weight_n(config), false, config->max_force_n);
}

tumble_drive tumble_fly_hop(tumble_flight *flight, const tumble_config *config, const tumble_estimator *e,
                            tumble_doublet doublet, float dt_s) {
  if (flight->is_on_ground) {
    return lift_off(flight, config, e);
  }
  const float height_m = tumble_flight_height_m(flight, e);
  const float climb_error_m_s = within(-HOP_HEIGHT_GAIN_PER_S * height_m, -HOP_CLIMB_M_S, HOP_CLIMB_M_S) - e->climb_m_s;
  tumble_landing_steer(&flight->landing, &flight->drift, height_m, 0.0f, dt_s);
  tumble_landing aim = flight->landing;
  aim.lean = h_plus(h_limited(aim.lean, HOP_LEAN), doublet.lean, 1.0f);
  aim.yaw_rate_rad_s = doublet.yaw_rate_rad_s;
  const vec3f torque_nm = tumble_landing_torque(&aim, config, &e->motion, &flight->forces);
  const float thrust_n = level_thrust_n(flight, config, climb_error_m_s, dt_s) / q_up(e->motion.q).z;
  return drive(flight, config, torque_nm, thrust_n, false, config->max_force_n);
}

tumble_drive tumble_fly_landing(tumble_flight *flight, const tumble_config *config, const tumble_estimator *e,
                                float dt_s) {
  const float height_m = tumble_flight_height_m(flight, e);
  const bool waits = tumble_landing_is_overhead(&flight->landing, height_m);
  /* Without the barometer the climb rate drifts, so it sinks ever faster to be sure of coming down. */
  const float sink_m_s = (waits ? 0.0f : config->settings.descentSpeed) + BLIND_SINK_M_S2 * e->barometer.blind_s;
  const float excess_sink_m_s = -sink_m_s - e->climb_m_s;
  tumble_landing_steer(&flight->landing, &flight->drift, height_m, excess_sink_m_s, dt_s);
  const vec3f torque_nm = tumble_landing_torque(&flight->landing, config, &e->motion, &flight->forces);

  /* A lean is made up for with more thrust. Tipped further than that, more would only drive it sideways. */
  const float upward = greatest(q_up(e->motion.q).z, 0.0f);
  const float share = upward > LEANING_COSINE ? 1.0f / upward : upward / (LEANING_COSINE * LEANING_COSINE);
  const float most_thrust_n =
      tumble_landing_most_thrust_g(&flight->landing) * tumble_weight_n(config) / flight->forces.strength;
  const float thrust_n = least(share * level_thrust_n(flight, config, excess_sink_m_s, dt_s), most_thrust_n);

  /* A drone that spins fast wobbles, which wastes more thrust than stopping the spin does. */
  const bool yaw_first = fabsf(e->motion.rate_rad_s.z) > FAST_YAW_RAD_S;
  const float most_n =
      tumble_most_force_n(&flight->witness, config, e, &flight->forces, height_m, excess_sink_m_s < -SLOW_SINK_M_S);
  return drive(flight, config, torque_nm, thrust_n, yaw_first, most_n);
}
