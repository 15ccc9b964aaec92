#include "tumble_guard.h"

#include "tumble_detector.h"
#include "tumble_mixer.h"

#define IMPACT_BEYOND_THRUST_G 1.5f
#define SIDE_PUSH_G 0.7f
#define SIDE_PUSH_S 0.08f
#define HELD_RATE_RAD_S 1.5f
#define HELD_ACCELERATION_RAD_S2 80.0f
#define HELD_S 0.25f /* longer than the rotors take to answer */
#define TIPPED_COSINE 0.5f
#define TIPPED_S 0.1f
#define TOUCHDOWN_G 1.8f
#define RESTING_THRUST_SHARE 0.55f
#define RESTING_LIFT_G 0.9f
#define RESTING_S 0.4f

static bool lasts(float *timer_s, bool condition, float limit_s, float dt_s) {
  *timer_s = condition ? *timer_s + dt_s : 0.0f;
  return *timer_s > limit_s;
}

tumble_reason tumble_guard_check(tumble_guard *guard, const tumble_config *config,
                                 const tumble_input *input, quatf q, bool upright_expected,
                                 const float force_n[TUMBLE_MOTORS], float dt_s) {
  const float spin_g = tumble_spin_allowance_g(input->gyro_rad_s);
  const float full_thrust_g =
      TUMBLE_MOTORS * config->max_force_n / (config->settings.mass * TUMBLE_GRAVITY_M_S2);
  if (v_norm(input->acc_g) > full_thrust_g + IMPACT_BEYOND_THRUST_G + spin_g) return REASON_IMPACT;

  /* Rotors push along z only, and their torque turns a free body. A hand breaks both rules. */
  const vec3f sideways_g = {input->acc_g.x, input->acc_g.y, 0.0f};
  const vec3f asked = v_div(tumble_torque_of(config, force_n), config->inertia_kg_m2);
  const bool pushed = v_norm(sideways_g) > SIDE_PUSH_G + spin_g;
  const bool held = v_norm(input->gyro_rad_s) < HELD_RATE_RAD_S &&
                    v_norm((vec3f){asked.x, asked.y, 0.0f}) > HELD_ACCELERATION_RAD_S2;
  if (lasts(&guard->pushed_s, pushed, SIDE_PUSH_S, dt_s)) return REASON_CAUGHT;
  if (lasts(&guard->held_s, held, HELD_S, dt_s)) return REASON_CAUGHT;

  const bool tipped = upright_expected && q_up(q).z < TIPPED_COSINE;
  return lasts(&guard->tipped_s, tipped, TIPPED_S, dt_s) ? REASON_TIPPED_OVER : REASON_NONE;
}

bool tumble_guard_landed(tumble_guard *guard, const tumble_config *config,
                         const tumble_estimator *estimator, float height_m, float thrust_n,
                         float dt_s) {
  /* A bump counts only below the hand's height, so that a gust cannot cut the motors aloft. */
  if (height_m < 0.0f && estimator->lift_g > TOUCHDOWN_G) return true;
  const float weight_n = config->settings.mass * TUMBLE_GRAVITY_M_S2;
  const bool resting = thrust_n < RESTING_THRUST_SHARE * weight_n && estimator->lift_g > RESTING_LIFT_G;
  return lasts(&guard->resting_s, resting, RESTING_S, dt_s);
}
