/* Reasons to cut running motors. It stands in for the firmware's tumble check. */
#pragma once

#include "tumble_estimator.h"

/* All zero when the rotors start. */
typedef struct {
  float pushed_s, held_s, tipped_s, resting_s;
} tumble_guard;

/* REASON_NONE while the flight may go on. */
tumble_reason tumble_guard_check(tumble_guard *guard, const tumble_config *config,
                                 const tumble_input *input, quatf q, bool upright_expected,
                                 const float force_n[TUMBLE_MOTORS], float dt_s);

/* Whether a descending drone has met the ground, or a palm. */
bool tumble_guard_landed(tumble_guard *guard, const tumble_config *config,
                         const tumble_estimator *estimator, float height_m, float thrust_n,
                         float dt_s);
