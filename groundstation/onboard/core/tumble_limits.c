#include "tumble_limits.h"

#define GUARDED_ABOVE_M 4.5f
#define CEILING_M 6.0f
#define HARD_CEILING_M 7.0f
#define GUARDED_THRUST_G 1.5f
#define SINKING_THRUST_G 0.5f
#define FLOOR_M (-1.5f)
#define FLOOR_PER_SWINGING_M_S 2.0f
#define SPOOLING_S 0.1f
#define LEAST_BRAKING_G 0.15f
#define SWING_SMOOTHING_S 0.1f
#define SWING_RAD_S 2.0f
#define SWING_COSINE 0.6f
#define SWING_YAW_RAD_S 8.0f /* a faster spin makes a healthy drone wobble */
#define SWINGING_S 0.8f
#define TIPPED_COSINE 0.5f
#define TIPPED_S 0.1f

float tumble_apex_m(float height_m, float climb_m_s) {
  const float rising_m_s = greatest(climb_m_s, 0.0f);
  return height_m + rising_m_s * rising_m_s / (2.0f * TUMBLE_GRAVITY_M_S2);
}

/* Braking with all that the motors have. */
static float fall_ahead_m(const tumble_estimator *e, const tumble_forces *f) {
  const float sink_m_s = greatest(-e->climb_m_s, 0.0f);
  const float braking_m_s2 = greatest(f->full_thrust_g - 1.0f, LEAST_BRAKING_G) * TUMBLE_GRAVITY_M_S2;
  return sink_m_s * (SPOOLING_S + sink_m_s / (2.0f * braking_m_s2));
}

/* A law that has come upright has no reason to keep rolling and pitching fast. */
static bool oscillates(tumble_limits *l, const tumble_motion *motion, float dt_s) {
  l->swing_rad_s += (h_norm(horizontal(motion->rate_rad_s)) - l->swing_rad_s) * dt_s / SWING_SMOOTHING_S;
  const bool upright = q_up(motion->q).z > SWING_COSINE && fabsf(motion->rate_rad_s.z) < SWING_YAW_RAD_S;
  if (l->swing_rad_s < SWING_RAD_S) {
    l->swinging_s = 0.0f;
  }
  if (upright) {
    l->swinging_s += dt_s;
  }
  return l->swinging_s > SWINGING_S;
}

tumble_reason tumble_limits_check(tumble_limits *l, const tumble_estimator *e, const tumble_forces *f, float height_m,
                                  bool recovered, float dt_s) {
  if (tumble_apex_m(height_m, e->climb_m_s) > CEILING_M) {
    return REASON_CEILING;
  }
  /* Swinging wastes thrust, so the longer it has gone on, the more room the fall needs. */
  l->room_below_m = height_m - fall_ahead_m(e, f) - (FLOOR_M + FLOOR_PER_SWINGING_M_S * l->swinging_s);
  if (l->room_below_m < 0.0f) {
    return REASON_FLOOR;
  }
  if (oscillates(l, &e->motion, dt_s)) {
    return REASON_OSCILLATED;
  }
  const bool tipped = recovered && q_up(e->motion.q).z < TIPPED_COSINE;
  return lasts(&l->tipped_s, tipped, TIPPED_S, dt_s) ? REASON_TIPPED_OVER : REASON_NONE;
}

static float force_for_n(const tumble_config *config, const tumble_forces *f, float thrust_g) {
  const float force_n = thrust_g * tumble_weight_n(config) / (TUMBLE_MOTORS * greatest(f->strength, 1.0f));
  return within(force_n, config->min_force_n, config->max_force_n);
}

float tumble_most_force_n(const tumble_witness *witness, const tumble_config *config, const tumble_estimator *e,
                          const tumble_forces *f, float height_m, bool should_sink) {
  const float estimated_m = tumble_apex_m(height_m, e->climb_m_s);
  /* Each sensor is also asked on its own. A wrong attitude misleads the estimate, and so does a drifting barometer. */
  const float barometric_m = tumble_apex_m(height_m + e->barometer.excess_m, e->climb_m_s + e->barometer.excess_m_s);
  const float inertial_m = tumble_apex_m(height_m + witness->altitude_m - e->altitude_m, witness->climb_m_s);
  if (greatest(estimated_m, greatest(barometric_m, inertial_m)) > HARD_CEILING_M) {
    return force_for_n(config, f, SINKING_THRUST_G);
  }
  /* Saturated torque holds the motors at half their range on average, and half of this cannot lift the drone. */
  if (estimated_m > GUARDED_ABOVE_M || should_sink) {
    return force_for_n(config, f, GUARDED_THRUST_G);
  }
  return config->max_force_n;
}
