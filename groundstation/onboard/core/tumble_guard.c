#include "tumble_guard.h"

#include "tumble_detector.h"
#include "tumble_mixer.h"

#define IMPACT_BEYOND_THRUST_G 1.5f
#define PUSH_G 0.8f /* the drag of 11 m/s */
#define PUSH_S 0.08f
#define HELD_RATE_RAD_S 3.0f
#define HELD_SHARE 0.12f       /* of thrust times lever; real trim reaches 0.08 */
#define HELD_LEVEL_SHARE 0.22f /* with little drag, the accelerometer's offset can hide it */
#define CLEAR_DRAG_G 0.35f
#define HELD_S 0.1f
#define LEAST_AIR_LEVER_M 0.003f
#define MOST_AIR_LEVER_M 0.1f
#define AIR_SKEW 0.5f      /* roll and pitch have different levers */
#define PROPPED_SINE 0.33f /* 19° */
#define PROPPED_SHARE 0.8f
#define PROPPED_RATE_RAD_S 0.8f
#define PINNED_COSINE 0.985f /* 10° */
#define PINNED_RATE_RAD_S 0.4f
#define PINNED_SHARE 0.2f
#define PINNED_S 0.8f
#define CAPSIZED_COSINE 0.5f
#define CAPSIZED_S 1.5f
#define TOUCHDOWN_BELOW_M (-0.5f)
#define TOUCHDOWN_G 0.8f
#define RESTING_THRUST_G 0.55f
#define RESTING_LIFT_G 0.9f
#define SUPPORT_G 0.1f
#define RESTING_S 0.4f

/* Two things twist a free drone. Trim is a small share of its thrust. Airspeed comes with drag, and
 * acts as if that drag pulled from somewhere above the centre. Returns the torque that neither explains.
 * A hand that holds it aslant looks like drag, but twists it the other way. */
static float unexplained_share(const tumble_config *config, const tumble_forces *f) {
  const float weight_n = tumble_weight_n(config);
  const vec2f per_lever_n = h_scale((vec2f){-f->sideways_g.y, f->sideways_g.x}, weight_n);
  const vec2f outside_nm = horizontal(f->outside_nm);
  const float best_lever_m = h_dot(outside_nm, per_lever_n) / (h_dot(per_lever_n, per_lever_n) + 1e-9f);
  const vec2f air_nm = h_scale(per_lever_n, within(best_lever_m, LEAST_AIR_LEVER_M, MOST_AIR_LEVER_M));
  const float rest_nm = h_norm(h_plus(outside_nm, air_nm, -1.0f)) - AIR_SKEW * h_norm(air_nm);
  return rest_nm / (greatest(f->thrust_g, 1.0f) * weight_n * tumble_tilt_lever_m(config));
}

/* A law with soft gains twists a hand too little for that. But only the landing leans into the wind: while a law
 * aims for level, drag that props up a steady lean, with a twist against the air's, is a hand. */
static bool is_propped(const tumble_motion *motion, const tumble_forces *f) {
  const vec2f uphill = horizontal(q_up(motion->q));
  const vec2f air_way = {-f->sideways_g.y, f->sideways_g.x};
  return h_norm(uphill) > PROPPED_SINE && h_dot(f->sideways_g, uphill) > PROPPED_SHARE * h_dot(uphill, uphill) &&
         h_dot(horizontal(f->outside_nm), air_way) < 0.0f && v_norm(motion->rate_rad_s) < PROPPED_RATE_RAD_S;
}

bool tumble_guard_propped(tumble_guard *guard, const tumble_motion *motion, const tumble_forces *forces, float dt_s) {
  return lasts(&guard->propped_s, is_propped(motion, forces), HELD_S, dt_s);
}

/* A hand can pass for the wind if it happens to twist the wind's way. But no wind keeps the drone steady at the wrong
 * lean, since the landing controller cancels any torque that it can. */
bool tumble_guard_pinned(tumble_guard *guard, const tumble_config *config, const tumble_motion *motion,
                         const tumble_forces *forces, vec2f wanted_lean, float dt_s) {
  const vec3f wanted = q_to_body(motion->q, (vec3f){wanted_lean.x, wanted_lean.y, 1.0f});
  const float twist_limit_nm = PINNED_SHARE * tumble_weight_n(config) * tumble_tilt_lever_m(config);
  const bool pinned = wanted.z < PINNED_COSINE * v_norm(wanted) && v_norm(motion->rate_rad_s) < PINNED_RATE_RAD_S &&
                      h_norm(horizontal(forces->outside_nm)) > twist_limit_nm;
  return lasts(&guard->pinned_s, pinned, PINNED_S, dt_s);
}

tumble_reason tumble_guard_check(tumble_guard *guard, const tumble_config *config, const tumble_input *input,
                                 const tumble_forces *forces, float dt_s) {
  const vec3f acc_g = input->acc_g;
  const float spin_g = tumble_spin_allowance_g(input->gyro_rad_s);
  if (v_norm(acc_g) > forces->full_thrust_g + IMPACT_BEYOND_THRUST_G + spin_g) {
    return REASON_IMPACT;
  }

  /* Rotors push along their own axis. Until their strength is known, any push that way may be theirs. */
  const float along_g = tumble_measured_strength(forces) > 0.0f ? acc_g.z - forces->thrust_g : least(acc_g.z, 0.0f);
  const bool pushed = v_norm((vec3f){acc_g.x, acc_g.y, along_g}) > PUSH_G + spin_g;
  if (lasts(&guard->pushed_s, pushed, PUSH_S, dt_s)) {
    return REASON_CAUGHT;
  }

  const float doubt = 1.0f - least(h_norm(forces->sideways_g) / CLEAR_DRAG_G, 1.0f);
  const bool held = v_norm(input->gyro_rad_s) < HELD_RATE_RAD_S &&
                    unexplained_share(config, forces) > HELD_SHARE + doubt * (HELD_LEVEL_SHARE - HELD_SHARE);
  return lasts(&guard->held_s, held, HELD_S, dt_s) ? REASON_CAUGHT : REASON_NONE;
}

bool tumble_guard_landed(tumble_guard *guard, const tumble_estimator *e, const tumble_forces *forces, float height_m,
                         float asked_g, float dt_s) {
  /* A bump counts only below the hand's height, so that a gust cannot cut the motors aloft. */
  if (height_m < TOUCHDOWN_BELOW_M && e->lift_g > greatest(forces->thrust_g, 1.0f) + TOUCHDOWN_G) {
    return true;
  }
  const bool resting = asked_g < RESTING_THRUST_G && e->lift_g > RESTING_LIFT_G &&
                       e->lift_g > forces->thrust_g + SUPPORT_G && v_norm(e->motion.rate_rad_s) < HELD_RATE_RAD_S;
  return lasts(&guard->resting_s, resting, RESTING_S, dt_s);
}

bool tumble_guard_capsized(tumble_guard *guard, quatf q, float dt_s) {
  return lasts(&guard->tipped_s, q_up(q).z < CAPSIZED_COSINE, CAPSIZED_S, dt_s);
}
