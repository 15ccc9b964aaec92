/* Between flights: measures the gyro's bias, which moves with temperature, and finds sensors that are unfit to fly. */
#pragma once

#include "tumble_estimator.h"

/* All zero at start-up, when the firmware has just measured the bias itself. */
typedef struct {
  vec3f gyro_bias_rad_s;
  vec3f smooth_rate_rad_s, rest_rate_rad_s, rest_turn_rad; /* of the gyro as it reads */
  float rest_s, since_rest_s;
  float resting_s;        /* unbroken, whereas `rest_s` begins again with each measurement */
  vec3f tilt_drift_rad_s; /* what gravity has had to correct, on average */
  float off_gravity_s, baro_jumping_s;
} tumble_health;

/* Call for each step. `raw_rate_rad_s` still has its bias. The bias is kept while `is_active`. */
void tumble_health_watch(tumble_health *health, tumble_estimator *estimator, vec3f raw_rate_rad_s, bool is_active,
                         float dt_s);

/* Why the drone must not arm, or REASON_NONE. */
tumble_reason tumble_health_fault(const tumble_health *health, const tumble_estimator *estimator);
