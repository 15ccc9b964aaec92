/* Between body torques and the forces of motors M1 (front right) to M4, clockwise from above. */
#pragma once

#include "tumble_types.h"

/* Shares thrust and torque among the motors with none above `most_force_n`. Roll and pitch come first and
 * keep their direction. Yaw comes next if `yaw_before_thrust`, else last.
 * Returns whether any torque had to be reduced. */
bool tumble_allocate(const tumble_config *config, vec3f torque_nm, float thrust_n, bool yaw_before_thrust,
                     float most_force_n, float force_n[TUMBLE_MOTORS]);

vec3f tumble_torque_of(const tumble_config *config, const float force_n[TUMBLE_MOTORS]);
