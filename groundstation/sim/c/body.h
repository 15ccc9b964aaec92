/* A rigid quadrotor with lagging rotors, drag and a flat ground. Double precision, SI units. */
#pragma once

#include <stdbool.h>

#include "tumble_math.h"

#define SIM_GRAVITY_M_S2 TUMBLE_GRAVITY_DOUBLE_M_S2
#define SIM_STEP_S 0.001

/* One draw from a vehicle file. docs/simulator.md says what each key means. */
typedef struct {
  double mass_kg, arm_m, inertia_kg_m2[3], inertia_products_kg_m2[3];
  double full_thrust_n, yaw_lever_m, motor_strength[4];
  double rotor_lag_s, rotor_slowing, rotor_start_s, rotor_inertia_kg_m2, loop_delay_s;
  double tilt_trim[2], yaw_trim;
  double body_drag_kg_m, rotor_drag_kg_s, climb_drag_kg_s, air_moment_kg_m_s[2], air_moment_limit_m_s;
  double imu_offset_m[3], gyro_scale[3], gyro_misalignment[6], acc_offset_g[3];
  double baro_airspeed_share, baro_thrust_m, baro_ground_m;
  double throw_sideways_m_s, wind_m_s;
  double baro_step_m, baro_spike_m, baro_frozen, gyro_bias_deg_s[3];
  double self_test_fails;
  double step_time_s;
  double propeller_lift[4], motor_direction[4];
} sim_vehicle;

typedef struct {
  double position_m[3], velocity_m_s[3], q[4], rate_rad_s[3];
  double rotor_speed[4]; /* in units whose square is thrust in newtons */
} sim_state;

typedef struct {
  sim_state state;
  double acceleration_m_s2[3], angular_acceleration_rad_s2[3]; /* world; body */
  double wind_m_s[3];
} sim_body;

void body_fly(sim_body *body, const sim_vehicle *vehicle, const double thrust_command_n[4]);

/* One step in a hand that imposes a world acceleration and a body rate. */
void body_carry(sim_body *body, const sim_vehicle *vehicle, const double thrust_command_n[4], const double motion[6]);

/* Thrust over weight. */
double body_thrust_g(const sim_body *body, const sim_vehicle *vehicle);

void rotate_to_body(const double q[4], const double world[3], double body[3]);
void cross(const double a[3], const double b[3], double out[3]);
void turn_quaternion(double q[4], const double rate_rad_s[3], double dt_s);
void quaternion_rate(const double q[4], const double rate_rad_s[3], double out[4]);
