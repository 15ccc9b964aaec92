/* Runs a law on its own, through a made-up tumble. */
#pragma once

#include "tumble_types.h"

/* Takes each of so many steps twice, from copies of one state, as the selector does. False if the two ever differ. */
bool probe_repeats_itself(const tumble_config *config, int steps);
