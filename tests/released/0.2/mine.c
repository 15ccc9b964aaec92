/* An attitude law for groundstation. Try it with `groundstation law check`; docs/own-law.md explains each part.
 * Keep to single precision: write 0.5f and sinf, since the drone does doubles in software. */
#include "tumble_law.h"

/* Presets and the window set these by name. Each has its initial value, its range, a unit and a description. */
typedef struct {
  SETTING(kp, 110, 1, 5000, "1/s²", "Attitude gain");
  SETTING(kd, 24, 1, 200, "1/s", "Rate gain");
  SETTING(smoothing, 0.002, 0, 0.05, "s", "Time constant of the rate's filter");
} law_settings;

/* Keep all that the law remembers here, and never in a static variable: the selector calls `step` on copies. */
typedef struct {
  vec3f smooth_rate_rad_s;
} law_state;

/* Up to four values, which are saved with each sample. */
typedef struct {
  RECORD(smooth_spin);
} law_record;

/* Called as the rotors start, on a state that is all zero. */
static void reset(const law_input *in, law_state *state) { state->smooth_rate_rad_s = in->rate_rad_s; }

/* Called at 500 Hz. Gives the torque in N·m, in body axes: x forward, y left, z up. */
static vec3f step(const law_input *in, const law_settings *settings, law_state *state, law_record *record) {
  /* The turn that is left to make, going the way round that the selector has chosen. */
  const vec3f error_rad = v_scale(law_error_axis(in->q, in->sigma), q_error_rad(in->q, in->sigma));

  const float share = in->dt_s / (settings->smoothing + in->dt_s);
  state->smooth_rate_rad_s = v_toward(state->smooth_rate_rad_s, in->rate_rad_s, share);
  record->smooth_spin = v_norm(state->smooth_rate_rad_s);

  vec3f acceleration_rad_s2 = v_scale(error_rad, settings->kp);
  acceleration_rad_s2 = v_sub(acceleration_rad_s2, v_scale(state->smooth_rate_rad_s, settings->kd));
  return law_torque_nm(in, acceleration_rad_s2);
}
