/* What the rotors are doing now, from the commands so far and the gyro. */
#pragma once

#include "tumble_types.h"

/* All zero when the rotors start. */
typedef struct {
  float speed[TUMBLE_MOTORS]; /* in units whose square is thrust in newtons */
  vec3f unexplained_rad_s2;   /* angular acceleration that the model misses, such as a weak motor's */
} tumble_rotors;

/* Advances the rotors' lag, and returns the body's angular acceleration. */
vec3f tumble_rotors_advance(tumble_rotors *rotors, const tumble_config *config, const float force_n[TUMBLE_MOTORS],
                            vec3f rate_rad_s, float dt_s);

/* Learns from how far the gyro's change over a step differs from the expected one. */
void tumble_rotors_correct(tumble_rotors *rotors, vec3f rate_surprise_rad_s);

/* Gives each rotor's thrust, if the motors are as the settings expect. Returns their sum. */
float tumble_rotors_thrust_n(const tumble_rotors *rotors, float thrust_n[TUMBLE_MOTORS]);

/* What to command, for the rotors to reach this roll and pitch torque 1 + `rotorBoost` times sooner. */
vec3f tumble_rotors_boosted(const tumble_rotors *rotors, const tumble_config *config, vec3f torque_nm);
