/* Ours, not the paper's, and tested in simulation only. docs/laws.md explains each term. */
#include "tumble_law.h"

#define ATTITUDE_LEAD_SHARE 0.8f

typedef law_none law_settings, law_state, law_record;

static void reset(const law_input *in, law_state *state) {}

/* The rate from which `braking` can still stop within `angle`; linear near the target. */
static float approach_rad_s(const tumble_settings *s, float angle_rad, float braking_rad_s2) {
  return least(least(s->satSlope * angle_rad, sqrtf(2.0f * braking_rad_s2 * angle_rad)), s->satMaxRate);
}

static vec3f step(const law_input *in, const law_settings *settings, law_state *state, law_record *record) {
  const tumble_config *config = in->config;
  const tumble_settings *s = &config->settings;
  const float braking_force_n = s->satBrake * 2.0f * (config->max_force_n - config->min_force_n);
  const float tilt_braking = braking_force_n * tumble_tilt_lever_m(config) / greatest(s->jxx, s->jyy);
  const float yaw_braking = s->satYawBrake * braking_force_n * s->yawLever / s->jzz;

  /* A command given now acts a rotor lag later, so it is worked out for the state then. */
  const float lead_s = s->satLead * s->rotorLag;
  const vec3f rate = v_add(in->rate_rad_s, v_scale(in->acceleration_rad_s2, lead_s));
  const quatf q = q_turned(in->q, v_scale(in->rate_rad_s, ATTITUDE_LEAD_SHARE * lead_s));
  const vec3f axis = law_error_axis(q, in->sigma);
  const float angle_rad = q_error_rad(q, in->sigma);

  const float axis_braking = least(tilt_braking, yaw_braking / greatest(fabsf(axis.z), 1e-3f));
  const float speed = approach_rad_s(s, angle_rad, axis_braking);
  const float tilt_speed = speed + s->satHeadStart * (approach_rad_s(s, angle_rad, tilt_braking) - speed);

  /* Tilting across the error axis turns the heading, and tilt has far more authority than yaw. */
  const float swerve = s->satSwerve * least(angle_rad, 1.0f) * (axis.z * tilt_speed - rate.z);
  const vec3f wanted_rate = {axis.x * tilt_speed + axis.y * swerve, axis.y * tilt_speed - axis.x * swerve,
                             axis.z * speed};
  const vec3f turning_nm = v_mul(config->inertia_kg_m2, v_scale(v_sub(wanted_rate, rate), s->satRateGain));
  return v_add(turning_nm, v_scale(tumble_gyroscopic(config, in->rate_rad_s), s->satDecouple));
}
