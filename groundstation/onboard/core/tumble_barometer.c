#include "tumble_barometer.h"

/* The excess is tracked fast enough to follow an acceleration that is wrong by 1.5 g, as after a lost attitude.
 * So only the barometer itself can be behind a larger surprise than JUMP_M. */
#define TRACKING_RAD_S 5.0f
#define JUMP_M 0.65f
#define SETTLED_AFTER_S 0.2f /* the chip's filter spreads a jump over about ten readings */
#define FORGETTING_S 0.5f
#define FROZEN_AFTER_S 0.3f /* 15 readings; noise changes every one of a working sensor's */
#define LONGEST_BLIND_S 2.0f

void tumble_barometer_zero(tumble_barometer *b) {
  *b = (tumble_barometer){.origin_m = b->reading_m, .reading_m = b->reading_m, .unchanged_s = b->unchanged_s};
}

bool tumble_barometer_is_frozen(const tumble_barometer *b) { return b->unchanged_s > FROZEN_AFTER_S; }

tumble_reason tumble_barometer_failure(const tumble_barometer *b) {
  if (tumble_barometer_is_frozen(b)) {
    return REASON_BARO_FROZEN;
  }
  return b->blind_s > LONGEST_BLIND_S ? REASON_BARO_JUMPING : REASON_NONE;
}

float tumble_barometer_error_m(tumble_barometer *b, float reading_m, float altitude_m, bool is_disturbed, float dt_s) {
  b->unchanged_s = reading_m == b->reading_m ? b->unchanged_s + dt_s : 0.0f;
  b->reading_m = reading_m;
  const float error_m = reading_m - b->origin_m - altitude_m;
  const float surprise_m = error_m - b->excess_m;

  b->has_jumped = fabsf(surprise_m) > JUMP_M;
  if (b->has_jumped || is_disturbed || tumble_barometer_is_frozen(b)) {
    b->distrust_s = SETTLED_AFTER_S;
  }
  if (b->distrust_s > 0.0f) {
    b->distrust_s -= dt_s;
    b->blind_s += dt_s;
    b->origin_m = reading_m - altitude_m - b->excess_m;
    b->excess_m_s -= b->excess_m_s * dt_s / FORGETTING_S;
    return 0.0f;
  }
  b->excess_m += (b->excess_m_s + 2.0f * TRACKING_RAD_S * surprise_m) * dt_s;
  b->excess_m_s += TRACKING_RAD_S * TRACKING_RAD_S * surprise_m * dt_s;
  if (b->reads_low && error_m < 0.0f) {
    b->blind_s += dt_s;
    return 0.0f;
  }
  b->blind_s = greatest(b->blind_s - dt_s, 0.0f);
  return error_m;
}
