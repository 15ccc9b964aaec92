/* Tells a throw from handling, by the IMU alone. */
#pragma once

#include "tumble_estimator.h"

typedef enum {
  THROW_NONE,
  THROW_RELEASED, /* launched and now falling freely, but still near the hand */
  THROW_CLEAR,    /* the rotors may start */
  THROW_WEAK,     /* launched, but held on to, caught or too low */
  THROW_DROPPED,  /* falling with no launch, or struck */
} tumble_throw;

/* All zero when armed. */
typedef struct {
  float climb_m_s;
  float rise_m; /* since the bottom of the swing */
  float quiet_s, falling_s, unbroken_s, supported_s;
  float release_climb_m_s, release_rise_m;
  bool released;
  tumble_shortfall shortfall; /* the latest */
} tumble_detector;

tumble_throw tumble_detect(tumble_detector *detector, const tumble_settings *settings, const tumble_input *input,
                           float lift_g, float dt_s);

/* What spin alone can make an off-centre accelerometer read. */
float tumble_spin_allowance_g(vec3f rate_rad_s);
