#pragma once

#include "body.h"

static const sim_vehicle vehicle = {.mass_kg = 0.029,
                                    .arm_m = 0.046,
                                    .inertia_kg_m2 = {16.57e-6, 16.66e-6, 29.26e-6},
                                    .full_thrust_n = 0.12,
                                    .yaw_lever_m = 0.00699,
                                    .motor_strength = {1, 1, 1, 1},
                                    .rotor_lag_s = 0.0625,
                                    .rotor_slowing = 1,
                                    .loop_delay_s = 0.0015,
                                    .body_drag_kg_m = 0.001,
                                    .rotor_drag_kg_s = 0.009,
                                    .air_moment_limit_m_s = 3,
                                    .imu_offset_m = {0.007, -0.005, 0.005},
                                    .gyro_scale = {1, 1, 1},
                                    .propeller_lift = {1, 1, 1, 1},
                                    .motor_direction = {1, 1, 1, 1}};
