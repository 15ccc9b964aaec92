/* Attitude from gyro and accelerometer; height from accelerometer and barometer. */
#pragma once

#include "tumble_barometer.h"

/* How far the accelerometer may be taken for gravity. */
typedef enum {
  GRAVITY_ALIGN,  /* disarmed: level afresh each time the drone comes to rest */
  GRAVITY_TRIM,   /* armed: correct slowly, and only at rest */
  GRAVITY_IGNORE, /* from the throw on: gyro alone */
} tumble_gravity_use;

typedef struct {
  tumble_motion motion;
  vec3f smooth_acc_g;
  bool is_acc_steady, is_steady; /* the latter needs a quiet gyro too */
  float calm_s;                  /* for so long steady, and reading nearly 1 g */
  vec3f correction_rad_s;        /* toward gravity, in the latest step */
  float lift_g;                  /* specific force along the world's up axis */
  float altitude_m, climb_m_s, lift_bias_m_s2;
  tumble_barometer barometer;
} tumble_estimator;

void tumble_estimator_reset(tumble_estimator *estimator);

/* The barometer is left out while `is_baro_disturbed`. */
void tumble_estimate(tumble_estimator *estimator, const tumble_input *input, tumble_gravity_use use,
                     bool is_baro_disturbed, float dt_s);

/* Takes the accelerometer for gravity at once, and keeps the heading. For a drone at rest with a small error. */
void tumble_estimator_level(tumble_estimator *estimator);

/* Makes the present heading zero, and the quaternion's scalar part positive. */
void tumble_estimator_zero_heading(tumble_estimator *estimator);

/* At rest for long enough to have been levelled, and to have had its height zeroed. */
bool tumble_estimator_is_aligned(const tumble_estimator *estimator);

/* At rest for long enough that the attitude can be trusted. */
bool tumble_estimator_is_still(const tumble_estimator *estimator);
