#include "tumble_landing.h"

#include "tumble_laws.h"

#define CLEAR_M 8.0f /* the estimated speed is often 1 m/s too high, so that it gets about 6 m away */
#define OVERHEAD_M 5.0f
#define HEADROOM_M 1.5f
#define LOOK_AHEAD_S 0.5f
#define HURRY_M_S 3.0f
#define HURRY_ABOVE_M 0.7f
#define WALK_M_S 1.5f
#define WALK_BELOW_M (-0.5f)
#define LONGEST_DESCENT_M 14.0f
#define RELEASE_ABOVE_GROUND_M 2.0f
#define SPARE_S 1.5f
#define DUE_THRUST_G 1.2f
#define OVERDUE_THRUST_G_PER_S 0.08f
#define LEAST_OVERDUE_THRUST_G 0.7f
#define POSITION_GAIN_PER_S 1.1f
#define SPEED_GAIN_PER_S 2.5f
#define MOST_LEAN 0.84f /* the tangent of 40° */
#define LEAN_SMOOTHING_S 0.1f
#define FREE_AT_SINK_M_S 0.2f
#define LEVEL_AT_SINK_M_S 1.0f
#define TILT_GAIN_PER_S 5.0f
#define MOST_TILT_RATE_RAD_S 12.0f
#define RATE_GAIN_PER_S 28.0f
#define YAW_GAIN_PER_S 10.0f
#define LEAD_S 0.05f

static vec2f lean_for(const tumble_drift *drift, vec2f wanted_m_s) {
  const vec2f error_m_s = h_plus(wanted_m_s, drift->state[DRIFT_VELOCITY], -1.0f);
  const vec2f against_m_s2 = h_plus(drift->state[DRIFT_TILT_ERROR], drift->drag_m_s2, -1.0f);
  return h_scale(h_plus(against_m_s2, error_m_s, SPEED_GAIN_PER_S), 1.0f / TUMBLE_GRAVITY_M_S2);
}

/* The way out is chosen once, and flown by the clock. The estimate of the position drifts by metres in a landing, and
 * steering by it would follow that drift, either back to the thrower or far away. */
void tumble_landing_begin(tumble_landing *l, const tumble_drift *drift, float height_m, const tumble_settings *s) {
  l->time_left_s = (height_m + RELEASE_ABOVE_GROUND_M) / s->descentSpeed + SPARE_S;
  const vec2f ahead_m = h_plus(drift->state[DRIFT_POSITION], drift->state[DRIFT_VELOCITY], LOOK_AHEAD_S);
  const float distance_m = h_norm(ahead_m);
  l->outward = distance_m > 0.01f ? h_scale(ahead_m, 1.0f / distance_m) : (vec2f){1.0f, 0.0f};
  l->way_left_m = greatest(CLEAR_M - distance_m, 0.0f);
}

bool tumble_landing_is_overhead(const tumble_landing *l, float height_m) {
  return l->way_left_m > CLEAR_M - OVERHEAD_M && height_m > 0.0f && height_m < HEADROOM_M;
}

/* It may hurry above people's heads, but not among them. */
static float speed_limit_m_s(float height_m) {
  const float aloft = within((height_m - WALK_BELOW_M) / (HURRY_ABOVE_M - WALK_BELOW_M), 0.0f, 1.0f);
  return WALK_M_S + aloft * (HURRY_M_S - WALK_M_S);
}

void tumble_landing_steer(tumble_landing *l, const tumble_drift *drift, float height_m, float excess_sink_m_s,
                          float dt_s) {
  const float speed_m_s = least(POSITION_GAIN_PER_S * l->way_left_m, speed_limit_m_s(height_m));
  l->time_left_s -= dt_s;
  l->way_left_m -= speed_m_s * dt_s;
  const vec2f wanted_m_s = h_scale(l->outward, speed_m_s);
  /* Leaning takes thrust, and airspeed takes torque, so a drone that sinks too fast gives way to the wind. */
  const float spare =
      within((LEVEL_AT_SINK_M_S - excess_sink_m_s) / (LEVEL_AT_SINK_M_S - FREE_AT_SINK_M_S), 0.0f, 1.0f);
  l->lean = h_toward(l->lean, h_limited(lean_for(drift, wanted_m_s), spare * MOST_LEAN), dt_s / LEAN_SMOOTHING_S);
}

/* The shortest turn that points the rotors' axis the wanted way. Upside down, any axis is as good. */
static vec2f tilt_rate_rad_s(quatf q, vec2f lean) {
  const vec3f wanted = q_to_body(q, (vec3f){lean.x, lean.y, 1.0f});
  const float across = h_norm(horizontal(wanted));
  const float speed = least(TILT_GAIN_PER_S * atan2f(across, wanted.z), MOST_TILT_RATE_RAD_S);
  return across > 1e-6f ? h_scale((vec2f){-wanted.y, wanted.x}, speed / across) : (vec2f){speed, 0.0f};
}

vec3f tumble_landing_torque(const tumble_landing *l, const tumble_config *config, const tumble_motion *motion,
                            const tumble_forces *forces) {
  const vec2f wanted = tilt_rate_rad_s(motion->q, l->lean);
  const vec3f soon = v_add(motion->rate_rad_s, v_scale(motion->acceleration_rad_s2, LEAD_S));
  const vec3f acceleration = {RATE_GAIN_PER_S * (wanted.x - soon.x), RATE_GAIN_PER_S * (wanted.y - soon.y),
                              YAW_GAIN_PER_S * (l->yaw_rate_rad_s - motion->rate_rad_s.z)};
  const vec3f torque_nm =
      v_add(v_mul(config->inertia_kg_m2, acceleration), tumble_gyroscopic(config, motion->rate_rad_s));
  return v_scale(v_sub(torque_nm, forces->outside_nm), 1.0f / forces->strength);
}

float tumble_landing_most_thrust_g(const tumble_landing *l) {
  if (l->time_left_s > 0.0f) {
    return INFINITY;
  }
  return greatest(DUE_THRUST_G + OVERDUE_THRUST_G_PER_S * l->time_left_s, LEAST_OVERDUE_THRUST_G);
}

float tumble_landing_limit_s(const tumble_settings *s) { return LONGEST_DESCENT_M / s->descentSpeed; }
