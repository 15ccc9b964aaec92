/* Chooses σ, the short or the long way round. */
#pragma once

#include "tumble_laws.h"
#include "tumble_rotors.h"

typedef struct {
  tumble_motion motion;
  tumble_rotors rotors;
  tumble_law_memory law;
  float cost;
} tumble_rollout;

typedef struct {
  float sigma;
  tumble_rollout rollout[2]; /* σ = +1, then σ = −1 */
  uint16_t steps_done;
} tumble_selector;

/* For a drone that is not yet flying: no prediction, and any unfinished one is dropped. */
void tumble_selector_rest(tumble_selector *selector, const tumble_config *config, quatf q);

/* Call every millisecond. A prediction is spread over several calls to bound the work of each.
 * Hysteresis applies only once `committed`, that is with the rotors on. */
void tumble_selector_step(tumble_selector *selector, const tumble_config *config, const tumble_motion *now,
                          const tumble_rotors *rotors, const tumble_law_memory *law, bool committed);
