/* Attitude laws for the fixed target q_d = 1, ω_d = 0. Equation numbers are those of
 * Gonçalves, Bena and Pérez-Arancibia (arXiv 2510.25985). */
#pragma once

#include "tumble_types.h"

/* Torque in N·m, body axes, before any limit. Valid for every Θ_e from 0 to 360°. */
vec3f tumble_law_torque(const tumble_config *config, const tumble_motion *motion, float sigma);

/* ω × Jω, in N·m. */
static inline vec3f tumble_gyroscopic(const tumble_config *config, vec3f rate_rad_s) {
  return v_cross(rate_rad_s, v_mul(config->inertia_kg_m2, rate_rad_s));
}
