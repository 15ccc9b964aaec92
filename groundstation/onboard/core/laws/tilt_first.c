/* Tilt-prioritized control, after Brescianini and D'Andrea (IEEE TCST 2020). The error is split into the shortest
 * tilt and a turn about the body's z, and each has its own gain. Here the gains are per radian, and multiplied by J. */
#include "tumble_law.h"

#define LAW_PREDICTION PREDICT_NONE

/* The initial values are from benchmarks/tune_field.py. Stored presets rely on them: never change them. */
typedef struct {
  SETTING(kTilt, 140, 1, 5000, "1/s²", "Attitude gain in roll and pitch");
  SETTING(kYaw, 91.7, 1, 5000, "1/s²", "Attitude gain in yaw");
  SETTING(dTilt, 25.7, 1, 500, "1/s", "Rate gain in roll and pitch");
  SETTING(dYaw, 22.6, 1, 500, "1/s", "Rate gain in yaw");
} law_settings;
typedef law_none law_state, law_record;

static void reset(const law_input *in, law_state *state) {}

static vec3f step(const law_input *in, const law_settings *settings, law_state *state, law_record *record) {
  const float m = in->q.w;
  const vec3f n = v_scale(in->q.v, -1.0f);
  const float upright = sqrtf(m * m + n.z * n.z); /* the cosine of half the tilt */

  /* Exactly upside down there is no heading, and any level axis will do. */
  vec3f half_sines = {n.x, n.y, 0.0f};
  if (upright > 1e-6f) {
    half_sines = v_scale((vec3f){m * n.x - n.y * n.z, m * n.y + n.x * n.z, m < 0.0f ? -n.z : n.z}, 1.0f / upright);
  }
  const vec3f pull = v_mul((vec3f){settings->kTilt, settings->kTilt, settings->kYaw}, v_scale(half_sines, 2.0f));
  const vec3f damping = v_mul((vec3f){settings->dTilt, settings->dTilt, settings->dYaw}, in->rate_rad_s);
  return law_torque_nm(in, v_sub(pull, damping));
}
