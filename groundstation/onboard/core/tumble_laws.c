#include "tumble_laws.h"

/* u_e. At exactly 360° every axis is as good as another. */
static vec3f error_axis(quatf q, float sigma) {
  const float norm = v_norm(q.v);
  return norm > 1e-12f ? v_scale(q.v, -sigma / norm) : (vec3f){1.0f, 0.0f, 0.0f};
}

/* ‖p‖ (eq. 5 and 7). */
static float error_size(tumble_law law, quatf q, float sigma) {
  const float m = sigma * q.w;
  switch (law) {
    case LAW_TAU_1:
      return 0.5f * q_error_rad(q, sigma);
    case LAW_TAU_2:
      /* 2 sin(Θ/4) by the half-angle rule, in the form that does not cancel on that side. */
      return m > 0.0f ? v_norm(q.v) * sqrtf(2.0f / (1.0f + m)) : sqrtf(2.0f * (1.0f - m));
    default:
      return v_norm(q.v);
  }
}

static vec3f paper_acceleration(const tumble_settings *s, const tumble_motion *motion, float sigma) {
  const float size = error_size((tumble_law)s->law, motion->q, sigma);
  return v_sub(v_scale(error_axis(motion->q, sigma), s->kTheta * size),
               v_scale(motion->rate_rad_s, s->kOmega));
}

vec3f tumble_law_torque(const tumble_config *config, const tumble_motion *motion, float sigma) {
  const vec3f acceleration = paper_acceleration(&config->settings, motion, sigma);
  return v_add(v_mul(config->inertia_kg_m2, acceleration),
               tumble_gyroscopic(config, motion->rate_rad_s));
}
