/* The paper's second law (eq. 7): ‖p‖ = 2 sin(Θ_e/4). */
#include "tumble_law.h"

#define LAW_PREDICTION PREDICT_IDEAL

typedef law_none law_settings, law_state, law_record;

static void reset(const law_input *in, law_state *state) {}

static vec3f step(const law_input *in, const law_settings *settings, law_state *state, law_record *record) {
  /* By the half-angle rule, in the form that does not cancel on that side. */
  const float m = in->sigma * in->q.w;
  return law_axis_angle_nm(in, m > 0.0f ? v_norm(in->q.v) * sqrtf(2.0f / (1.0f + m)) : sqrtf(2.0f * (1.0f - m)));
}
