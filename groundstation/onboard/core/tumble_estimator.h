/* Attitude from gyro and accelerometer; height from accelerometer and barometer. */
#pragma once

#include "tumble_types.h"

/* How far the accelerometer may be taken for gravity. */
typedef enum {
  GRAVITY_ALIGN,  /* disarmed: level afresh each time the drone comes to rest */
  GRAVITY_TRIM,   /* armed: correct slowly, and only at rest */
  GRAVITY_IGNORE, /* from the throw on: gyro alone */
} tumble_gravity_use;

typedef struct {
  tumble_motion motion;
  vec3f smooth_acc_g;
  float calm_s;
  float lift_g; /* specific force along the world's up axis */
  float altitude_m, climb_m_s, lift_bias_m_s2;
  float baro_excess_m;   /* the barometer over the estimate, smoothed */
  float baro_excess_m_s; /* how fast that grows */
  float baro_origin_m;   /* keeps altitude_m small enough for millimetre steps to register */
} tumble_estimator;

void tumble_estimator_reset(tumble_estimator *estimator);
void tumble_estimate(tumble_estimator *estimator, const tumble_input *input, tumble_gravity_use use, float dt_s);

/* Makes the present heading zero, and the quaternion's scalar part positive. */
void tumble_estimator_zero_heading(tumble_estimator *estimator);

/* At rest for long enough that the attitude can be trusted. */
bool tumble_estimator_is_still(const tumble_estimator *estimator);
