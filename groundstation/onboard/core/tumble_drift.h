/* Where the drone is over the ground, with no position sensor.
 * A Kalman filter integrates the accelerometer, and reads the rotors' drag as airspeed. */
#pragma once

#include "tumble_estimator.h"

enum {
  DRIFT_POSITION,
  DRIFT_VELOCITY,
  DRIFT_TILT_ERROR,
  DRIFT_WIND,
  DRIFT_GUST,
  DRIFT_STATES
};

/* All zero when armed. The two horizontal axes obey the same model, and so share one covariance. */
typedef struct {
  vec2f state[DRIFT_STATES]; /* world axes; m from the release, m/s, m/s² in a hover, m/s, m/s */
  float covariance[DRIFT_STATES * DRIFT_STATES];
  vec2f drag_m_s2; /* smoothed */
} tumble_drift;

/* Call for each step in the hand. */
void tumble_drift_carry(tumble_drift *drift, const tumble_estimator *estimator, vec3f acc_g, float dt_s);

/* Call for each step from the release on. `thrust_g` is the rotors' thrust over the weight. */
void tumble_drift_fly(tumble_drift *drift, const tumble_estimator *estimator, vec3f acc_g, float thrust_g, float dt_s);
