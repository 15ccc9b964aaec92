/* Reasons to cut running motors: it has touched something. This stands in for the firmware's tumble check. */
#pragma once

#include "tumble_forces.h"

/* All zero when the rotors start. */
typedef struct {
  float pushed_s, held_s, propped_s, pinned_s, tipped_s, resting_s;
} tumble_guard;

/* REASON_NONE while the flight may go on. */
tumble_reason tumble_guard_check(tumble_guard *guard, const tumble_config *config, const tumble_input *input,
                                 const tumble_forces *forces, float dt_s);

/* Whether a hand holds it aslant. For the measured window only. */
bool tumble_guard_propped(tumble_guard *guard, const tumble_motion *motion, const tumble_forces *forces, float dt_s);

/* Whether a hand keeps a landing drone from the lean that it wants. */
bool tumble_guard_pinned(tumble_guard *guard, const tumble_config *config, const tumble_motion *motion,
                         const tumble_forces *forces, vec2f wanted_lean, float dt_s);

/* Whether a landing drone has met the ground, or a palm. `height_m` is from the place of release,
 * and `asked_g` is the lift that it is asking for. */
bool tumble_guard_landed(tumble_guard *guard, const tumble_estimator *estimator, const tumble_forces *forces,
                         float height_m, float asked_g, float dt_s);

/* Whether the landing controller, too, has failed to keep it upright. */
bool tumble_guard_capsized(tumble_guard *guard, quatf q, float dt_s);
