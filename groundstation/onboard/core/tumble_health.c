#include "tumble_health.h"

#define RATE_SMOOTHING_S 0.02f
#define RESTING_RAD_S 0.012f /* several times the gyro's smoothed noise, and less than the steadiest hand's tremor */
#define REST_S 0.8f
#define MOST_GYRO_BIAS_RAD_S 0.175f /* 10°/s; the data sheet allows 1°/s, and temperature adds about as much */
#define BIAS_KEEPS_S 120.0f
#define DRIFT_SMOOTHING_S 4.0f
#define MOST_TILT_DRIFT_RAD_S 0.026f /* 1.5°/s */
#define OFF_GRAVITY_S 1.5f           /* about twice what a healthy drone takes to become still */
#define JUMPING_S 3.0f

/* A hand trembles, and the ground does not. A steady reading is therefore the gyro's bias, whatever its size. */
static void watch_rest(tumble_health *h, tumble_estimator *e, vec3f raw_rate_rad_s, bool is_active, float dt_s) {
  const bool rests = v_norm(v_sub(h->smooth_rate_rad_s, h->rest_rate_rad_s)) < RESTING_RAD_S && e->is_acc_steady;
  h->resting_s = rests ? h->resting_s + dt_s : 0.0f;
  if (rests) {
    h->rest_turn_rad = v_add(h->rest_turn_rad, v_scale(raw_rate_rad_s, dt_s));
    h->rest_s += dt_s;
    if (h->rest_s < REST_S) {
      return;
    }
    if (!is_active) {
      h->gyro_bias_rad_s = v_scale(h->rest_turn_rad, 1.0f / h->rest_s);
      h->since_rest_s = 0.0f;
      h->tilt_drift_rad_s = (vec3f){0};
      tumble_estimator_level(e); /* the old bias has left it tilted */
    }
  }
  h->rest_rate_rad_s = h->smooth_rate_rad_s;
  h->rest_turn_rad = (vec3f){0};
  h->rest_s = 0.0f;
}

void tumble_health_watch(tumble_health *h, tumble_estimator *e, vec3f raw_rate_rad_s, bool is_active, float dt_s) {
  h->smooth_rate_rad_s = v_toward(h->smooth_rate_rad_s, raw_rate_rad_s, dt_s / RATE_SMOOTHING_S);
  h->since_rest_s += dt_s;
  h->baro_jumping_s = greatest(h->baro_jumping_s - dt_s, 0.0f);
  watch_rest(h, e, raw_rate_rad_s, is_active, dt_s);
  if (is_active) {
    return;
  }
  if (tumble_estimator_is_aligned(e)) {
    h->tilt_drift_rad_s = v_toward(h->tilt_drift_rad_s, e->correction_rad_s, dt_s / DRIFT_SMOOTHING_S);
    if (e->barometer.has_jumped) {
      h->baro_jumping_s = JUMPING_S;
    }
  }
  /* A steady drone that never becomes still does not read 1 g. Once found, that stands until it does become still. */
  if (e->is_steady) {
    h->off_gravity_s = tumble_estimator_is_still(e) ? 0.0f : h->off_gravity_s + dt_s;
  } else if (h->off_gravity_s <= OFF_GRAVITY_S) {
    h->off_gravity_s = 0.0f;
  }
}

tumble_reason tumble_health_fault(const tumble_health *h, const tumble_estimator *e) {
  if (v_norm(h->gyro_bias_rad_s) > MOST_GYRO_BIAS_RAD_S) {
    return REASON_GYRO_BIAS;
  }
  if (h->off_gravity_s > OFF_GRAVITY_S) {
    return REASON_ACC_OFFSET;
  }
  if (tumble_barometer_is_frozen(&e->barometer)) {
    return REASON_BARO_FROZEN;
  }
  if (h->baro_jumping_s > 0.0f) {
    return REASON_BARO_JUMPING;
  }
  if (h->since_rest_s > BIAS_KEEPS_S || v_norm(h->tilt_drift_rad_s) > MOST_TILT_DRIFT_RAD_S) {
    return REASON_GYRO_UNMEASURED;
  }
  return REASON_NONE;
}
