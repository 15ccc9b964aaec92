#include "tumble_estimator.h"

#define SMOOTHING_S 0.1f
#define CALM_RATE_RAD_S 0.35f /* above a steady hand's tremor */
#define CALM_ACC_G 0.08f
#define ALIGN_AFTER_S 0.4f
#define STILL_AFTER_S 0.8f
#define ALIGN_GAIN_PER_S 2.0f
#define TRIM_GAIN_PER_S 0.2f
#define BARO_BANDWIDTH_RAD_S 0.6f
#define MAX_LIFT_BIAS_M_S2 1.0f

void tumble_estimator_reset(tumble_estimator *estimator) { *estimator = (tumble_estimator){.motion.q.w = 1.0f}; }

bool tumble_estimator_is_aligned(const tumble_estimator *estimator) { return estimator->calm_s >= ALIGN_AFTER_S; }

bool tumble_estimator_is_still(const tumble_estimator *estimator) { return estimator->calm_s >= STILL_AFTER_S; }

/* The attitude with no twist about the vertical whose up axis is the given unit vector. */
static quatf tilt_only(vec3f up) {
  if (up.z < -0.9999f) {
    return (quatf){0.0f, {1.0f, 0.0f, 0.0f}};
  }
  return q_unit((quatf){1.0f + up.z, {up.y, -up.x, 0.0f}});
}

void tumble_estimator_zero_heading(tumble_estimator *estimator) {
  estimator->motion.q = tilt_only(q_up(estimator->motion.q));
}

void tumble_estimator_level(tumble_estimator *e) {
  if (tumble_estimator_is_aligned(e)) {
    e->motion.q = q_turned(e->motion.q, v_cross(e->smooth_acc_g, q_up(e->motion.q)));
  }
}

static float gravity_gain_per_s(const tumble_estimator *estimator, tumble_gravity_use use) {
  switch (use) {
    case GRAVITY_ALIGN:
      return tumble_estimator_is_aligned(estimator) ? ALIGN_GAIN_PER_S : 0.0f;
    case GRAVITY_TRIM:
      return tumble_estimator_is_still(estimator) ? TRIM_GAIN_PER_S : 0.0f;
    default:
      return 0.0f;
  }
}

/* A third-order complementary filter with all three poles at the bandwidth. */
static void estimate_height(tumble_estimator *e, float baro_m, bool is_baro_disturbed, float dt_s) {
  const float w = BARO_BANDWIDTH_RAD_S;
  const float error_m = tumble_barometer_error_m(&e->barometer, baro_m, e->altitude_m, is_baro_disturbed, dt_s);
  const float lift_m_s2 = (e->lift_g - 1.0f) * TUMBLE_GRAVITY_M_S2 + e->lift_bias_m_s2;
  e->lift_bias_m_s2 = within(e->lift_bias_m_s2 + w * w * w * error_m * dt_s, -MAX_LIFT_BIAS_M_S2, MAX_LIFT_BIAS_M_S2);
  e->climb_m_s += (lift_m_s2 + 3.0f * w * w * error_m) * dt_s;
  e->altitude_m += (e->climb_m_s + 3.0f * w * error_m) * dt_s;
}

void tumble_estimate(tumble_estimator *e, const tumble_input *input, tumble_gravity_use use, bool is_baro_disturbed,
                     float dt_s) {
  e->smooth_acc_g = v_toward(e->smooth_acc_g, input->acc_g, dt_s / SMOOTHING_S);
  const float smooth_g = v_norm(e->smooth_acc_g);
  e->is_acc_steady = v_norm(v_sub(input->acc_g, e->smooth_acc_g)) < CALM_ACC_G;
  e->is_steady = e->is_acc_steady && v_norm(input->gyro_rad_s) < CALM_RATE_RAD_S;
  const bool feels_gravity = fabsf(smooth_g - 1.0f) < CALM_ACC_G;
  const bool was_aligned = tumble_estimator_is_aligned(e);
  e->calm_s = e->is_steady && feels_gravity ? least(e->calm_s + dt_s, STILL_AFTER_S) : 0.0f;

  /* A crash clips the gyro and the accelerometer, so nothing from before it is kept. */
  if (use == GRAVITY_ALIGN && !was_aligned && tumble_estimator_is_aligned(e)) {
    e->motion.q = tilt_only(v_scale(e->smooth_acc_g, 1.0f / smooth_g));
    e->climb_m_s = 0.0f;
    e->lift_bias_m_s2 = (1.0f - smooth_g) * TUMBLE_GRAVITY_M_S2;
    e->altitude_m = 0.0f; /* small enough for millimetre steps to register */
    tumble_barometer_zero(&e->barometer);
  }

  const vec3f mean_rate = v_scale(v_add(e->motion.rate_rad_s, input->gyro_rad_s), 0.5f);
  e->correction_rad_s = v_scale(v_cross(input->acc_g, q_up(e->motion.q)), gravity_gain_per_s(e, use));
  e->motion.q = q_turned(e->motion.q, v_scale(v_add(mean_rate, e->correction_rad_s), dt_s));
  e->motion.rate_rad_s = input->gyro_rad_s;
  e->lift_g = v_dot(input->acc_g, q_up(e->motion.q));
  estimate_height(e, input->baro_m, is_baro_disturbed, dt_s);
}
