#include "tumble_laws.h"

#include "tumble_mixer.h"

#define ATTITUDE_LEAD_SHARE 0.8f
#define TILT_HEAD_START 0.3f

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

/* The rate from which `braking` can still stop within `angle`; linear near the target. */
static float approach_rad_s(const tumble_settings *s, float angle_rad, float braking_rad_s2) {
  return least(least(s->satSlope * angle_rad, sqrtf(2.0f * braking_rad_s2 * angle_rad)), s->satMaxRate);
}

/* tau_sat: ours, not the paper's, and tested in simulation only. docs/laws.md explains each term. */
static vec3f saturation_aware_acceleration(const tumble_config *config, const tumble_motion *motion,
                                           float sigma) {
  const tumble_settings *s = &config->settings;
  const float braking_force_n = s->satBrake * 2.0f * (config->max_force_n - config->min_force_n);
  const float tilt_braking = braking_force_n * tumble_tilt_lever_m(config) / greatest(s->jxx, s->jyy);
  const float yaw_braking = braking_force_n * s->yawLever / s->jzz;

  /* A command given now acts a rotor lag later, so it is worked out for the state then. */
  const float lead_s = s->satLead * s->rotorLag;
  const vec3f rate = v_add(motion->rate_rad_s, v_scale(motion->acceleration_rad_s2, lead_s));
  const quatf q = q_turned(motion->q, v_scale(motion->rate_rad_s, ATTITUDE_LEAD_SHARE * lead_s));
  const vec3f axis = error_axis(q, sigma);
  const float angle_rad = q_error_rad(q, sigma);

  const float axis_braking = least(tilt_braking, yaw_braking / greatest(fabsf(axis.z), 1e-3f));
  const float speed = approach_rad_s(s, angle_rad, axis_braking);
  const float tilt_speed = speed + TILT_HEAD_START * (approach_rad_s(s, angle_rad, tilt_braking) - speed);

  /* Tilting across the error axis turns the heading, and tilt has far more authority than yaw. */
  const float swerve = s->satSwerve * least(angle_rad, 1.0f) * (axis.z * tilt_speed - rate.z);
  const vec3f wanted_rate = {axis.x * tilt_speed + axis.y * swerve, axis.y * tilt_speed - axis.x * swerve,
                             axis.z * speed};
  return v_scale(v_sub(wanted_rate, rate), s->satRateGain);
}

vec3f tumble_law_torque(const tumble_config *config, const tumble_motion *motion, float sigma) {
  const vec3f acceleration = config->settings.law == LAW_TAU_SAT
                                 ? saturation_aware_acceleration(config, motion, sigma)
                                 : paper_acceleration(&config->settings, motion, sigma);
  return v_add(v_mul(config->inertia_kg_m2, acceleration),
               tumble_gyroscopic(config, motion->rate_rad_s));
}
