/* A rigid quadrotor with lagging rotors, drag and a flat ground. Double precision, SI units. */
#pragma once

#include <stdbool.h>

#define SIM_GRAVITY_M_S2 9.81
#define SIM_STEP_S 0.001

typedef struct {
  double mass_kg, inertia_kg_m2[3], arm_m, yaw_lever_m, rotor_lag_s;
  double full_thrust_n;     /* what the firmware takes a full command to mean */
  double motor_strength[4]; /* true thrust over nominal */
  double body_drag_kg_m;    /* force = -k |v| v */
  double rotor_drag_kg_s;   /* force = -k v in the rotor plane, at hover speed */
  double imu_offset_m[3];
  double gyro_scale;    /* reading over true rate */
} sim_vehicle;

typedef struct {
  double position_m[3], velocity_m_s[3], q[4], rate_rad_s[3];
  double rotor_speed[4]; /* in units whose square is thrust in newtons */
} sim_state;

typedef struct {
  sim_state state;
  double acceleration_m_s2[3], angular_acceleration_rad_s2[3]; /* world; body */
} sim_body;

void body_fly(sim_body *body, const sim_vehicle *vehicle, const double thrust_command_n[4]);

/* One step in a hand that imposes a world acceleration and a body rate. */
void body_carry(sim_body *body, const sim_vehicle *vehicle, const double thrust_command_n[4],
                const double motion[6]);

void rotate_to_body(const double q[4], const double world[3], double body[3]);
void cross(const double a[3], const double b[3], double out[3]);
void turn_quaternion(double q[4], const double rate_rad_s[3], double dt_s);
void quaternion_rate(const double q[4], const double rate_rad_s[3], double out[4]);
