/* The geometric law of Lee, Leok and McClamroch (CDC 2010), for a fixed target:
 * τ = −K_R e_R − K_Ω ω + ω × Jω, with e_R = ½ (R − Rᵀ)^∨. Here the gains are multiplied by J. */
#include "tumble_law.h"

#define LAW_PREDICTION PREDICT_NONE

/* The initial values are from benchmarks/tune_field.py. Stored presets rely on them: never change them. */
typedef struct {
  SETTING(kTilt, 259, 1, 5000, "1/s²", "Attitude gain in roll and pitch");
  SETTING(kYaw, 72.6, 1, 5000, "1/s²", "Attitude gain in yaw");
  SETTING(dTilt, 25.7, 1, 500, "1/s", "Rate gain in roll and pitch");
  SETTING(dYaw, 16.2, 1, 500, "1/s", "Rate gain in yaw");
} law_settings;
typedef law_none law_state, law_record;

static void reset(const law_input *in, law_state *state) {}

static vec3f step(const law_input *in, const law_settings *settings, law_state *state, law_record *record) {
  const vec3f error = v_scale(in->q.v, 2.0f * in->q.w); /* e_R, by way of the quaternion */
  const vec3f pull = v_mul((vec3f){-settings->kTilt, -settings->kTilt, -settings->kYaw}, error);
  const vec3f damping = v_mul((vec3f){settings->dTilt, settings->dTilt, settings->dYaw}, in->rate_rad_s);
  return law_torque_nm(in, v_sub(pull, damping));
}
