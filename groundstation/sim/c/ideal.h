/* The paper's simulation: the flight core's law on a rigid body with ideal torques (eq. 1). */
#pragma once

#include "tumble_types.h"

/* From rest at attitude `q`, by Dormand–Prince with a fixed step and no switching of direction.
 * Writes Θ_e at each step until it is under `stop_rad` or `limit` values are written; returns how many. */
int ideal_fly(const tumble_config *config, const double q[4], double step_s, double stop_rad, int limit,
              double *angle_rad);
