/* The paper's first law (eq. 7): ‖p‖ = Θ_e/2. */
#include "tumble_law.h"

#define LAW_PREDICTION PREDICT_IDEAL

typedef law_none law_settings, law_state, law_record;

static void reset(const law_input *in, law_state *state) {}

static vec3f step(const law_input *in, const law_settings *settings, law_state *state, law_record *record) {
  return law_axis_angle_nm(in, 0.5f * q_error_rad(in->q, in->sigma));
}
