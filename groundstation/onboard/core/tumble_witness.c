#include "tumble_witness.h"

#define MOST_BIAS_M_S2 0.4f
#define HEIGHT_GAIN_PER_S2 0.5f
#define CLIMB_GAIN_PER_S 1.2f
#define DISAGREEMENT_M 2.0f

void tumble_witness_start(tumble_witness *w, const tumble_estimator *e) {
  *w = (tumble_witness){.altitude_m = e->altitude_m, .climb_m_s = e->climb_m_s, .lift_bias_m_s2 = e->lift_bias_m_s2};
}

static void overrule_barometer(const tumble_witness *w, tumble_estimator *e) {
  e->barometer.excess_m += e->altitude_m - w->altitude_m;
  e->barometer.reads_low = true;
  e->altitude_m = w->altitude_m;
  e->climb_m_s = w->climb_m_s;
  e->lift_bias_m_s2 = w->lift_bias_m_s2;
}

void tumble_witness_check(tumble_witness *w, tumble_estimator *e, float dt_s) {
  const float lead_m = e->altitude_m - w->altitude_m;
  const float pull_m_s2 = HEIGHT_GAIN_PER_S2 * lead_m + CLIMB_GAIN_PER_S * (e->climb_m_s - w->climb_m_s);
  const float lift_m_s2 = (e->lift_g - 1.0f) * TUMBLE_GRAVITY_M_S2 + w->lift_bias_m_s2;
  w->climb_m_s += (lift_m_s2 + within(pull_m_s2, -MOST_BIAS_M_S2, MOST_BIAS_M_S2)) * dt_s;
  w->altitude_m += w->climb_m_s * dt_s;

  w->gyro_clipped |= tumble_gyro_is_clipped(e->motion.rate_rad_s);
  const float barometer_lead_m = lead_m + e->barometer.excess_m;
  w->disagrees |= fabsf(barometer_lead_m) > DISAGREEMENT_M;
  if (barometer_lead_m < -DISAGREEMENT_M && !e->barometer.reads_low) {
    overrule_barometer(w, e);
  }
}
