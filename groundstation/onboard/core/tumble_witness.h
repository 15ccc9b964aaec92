/* A second opinion on the height, which the barometer can bend only as far as the accelerometer could be wrong.
 * It finds a barometer that slides away, or that flickers too little for each edge to be rejected as a jump. */
#pragma once

#include "tumble_estimator.h"

typedef struct {
  float altitude_m, climb_m_s, lift_bias_m_s2;
  bool disagrees;    /* the sensors have been too far apart at some time in this flight */
  bool gyro_clipped; /* then the attitude is lost, and so the accelerometer proves nothing */
} tumble_witness;

/* Call as the rotors start. */
void tumble_witness_start(tumble_witness *witness, const tumble_estimator *estimator);

/* Call for each step in flight. Nothing tells which of two sensors is right, so the estimate is made to follow the one
 * that says higher. If that is the wrong one, the drone lands hard, but it does not climb away. */
void tumble_witness_check(tumble_witness *witness, tumble_estimator *estimator, float dt_s);
