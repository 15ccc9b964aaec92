/* The paper's family with any ‖p‖, which the station uploads as a table. */
#include "tumble_law.h"

#define LAW_PREDICTION PREDICT_IDEAL

#define SHAPE_LAST (TUMBLE_LAW_SLOTS - 1)
#define SHAPE_TURN_RAD 6.2831853f

/* Entry i is for Θ_e = 2π (i / SHAPE_LAST)², so that they lie closest near level. */
typedef struct {
  float size[TUMBLE_LAW_SLOTS];
} law_settings;
typedef law_none law_state, law_record;

static void reset(const law_input *in, law_state *state) {}

static vec3f step(const law_input *in, const law_settings *settings, law_state *state, law_record *record) {
  const float share = within(q_error_rad(in->q, in->sigma) / SHAPE_TURN_RAD, 0.0f, 1.0f);
  const int below = (int)least(sqrtf(share) * SHAPE_LAST, SHAPE_LAST - 1);
  const float past = (share * SHAPE_LAST * SHAPE_LAST - (float)(below * below)) / (float)(2 * below + 1);
  return law_axis_angle_nm(in, settings->size[below] + past * (settings->size[below + 1] - settings->size[below]));
}
