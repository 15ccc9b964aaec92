#include "body.h"

#include <math.h>
#include <string.h>

#define GROUND_STIFFNESS_PER_S2 20000.0
#define GROUND_DAMPING_PER_S 200.0
#define GROUND_FRICTION_PER_S 30.0
#define GROUND_TOPPLE_PER_S2 600.0

/* Seen from above with x forward and y left: M1 front right, then clockwise. */
static const double MOTOR_X[4] = {1, -1, -1, 1};
static const double MOTOR_Y[4] = {-1, -1, 1, 1};
static const double MOTOR_REACTION[4] = {-1, 1, -1, 1};

typedef union {
  sim_state state;
  double flat[sizeof(sim_state) / sizeof(double)];
} state_vector;
enum { STATE_SIZE = sizeof(sim_state) / sizeof(double) };

void cross(const double a[3], const double b[3], double out[3]) {
  out[0] = a[1] * b[2] - a[2] * b[1];
  out[1] = a[2] * b[0] - a[0] * b[2];
  out[2] = a[0] * b[1] - a[1] * b[0];
}

static void rotate(double w, const double axis[3], const double in[3], double out[3]) {
  double once[3], twice[3];
  cross(axis, in, once);
  cross(axis, once, twice);
  for (int i = 0; i < 3; i++) out[i] = in[i] + 2 * (w * once[i] + twice[i]);
}

void rotate_to_body(const double q[4], const double world[3], double body[3]) {
  rotate(-q[0], q + 1, world, body);
}

void quaternion_rate(const double q[4], const double w[3], double out[4]) {
  cross(q + 1, w, out + 1);
  out[0] = -0.5 * (q[1] * w[0] + q[2] * w[1] + q[3] * w[2]);
  for (int i = 0; i < 3; i++) out[i + 1] = 0.5 * (out[i + 1] + q[0] * w[i]);
}

static void normalise(double q[4]) {
  const double k = 1 / sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
  for (int i = 0; i < 4; i++) q[i] *= k;
}

void turn_quaternion(double q[4], const double w[3], double dt_s) {
  double slope[4];
  quaternion_rate(q, w, slope);
  const double angle2 = (w[0] * w[0] + w[1] * w[1] + w[2] * w[2]) * dt_s * dt_s;
  for (int i = 0; i < 4; i++) q[i] += slope[i] * dt_s * (1 + angle2 / 12);
  normalise(q);
}

/* A damped spring with friction, which also lays the body flat, either way up. */
static void touch_ground(const sim_state *s, sim_state *slope) {
  const double push = -GROUND_STIFFNESS_PER_S2 * s->position_m[2] - GROUND_DAMPING_PER_S * s->velocity_m_s[2];
  if (push <= 0) return;
  double up[3];
  rotate_to_body(s->q, (const double[3]){0, 0, 1}, up);
  const double topple = up[2] < 0 ? -GROUND_TOPPLE_PER_S2 : GROUND_TOPPLE_PER_S2;
  slope->velocity_m_s[2] += push;
  slope->rate_rad_s[0] -= topple * up[1];
  slope->rate_rad_s[1] += topple * up[0];
  for (int i = 0; i < 2; i++) slope->velocity_m_s[i] -= GROUND_FRICTION_PER_S * s->velocity_m_s[i];
  for (int i = 0; i < 3; i++) slope->rate_rad_s[i] -= 2 * GROUND_FRICTION_PER_S * s->rate_rad_s[i];
}

static void slope_of(const sim_state *s, const sim_vehicle *v, const double wanted_speed[4],
                     double drag_per_speed, sim_state *slope) {
  const double lever_m = v->arm_m * 0.7071067811865476;
  double torque[3] = {0}, thrust = 0, speed_sum = 0;
  for (int i = 0; i < 4; i++) {
    const double force = s->rotor_speed[i] * s->rotor_speed[i];
    thrust += force;
    speed_sum += s->rotor_speed[i];
    torque[0] += MOTOR_Y[i] * lever_m * force;
    torque[1] -= MOTOR_X[i] * lever_m * force;
    torque[2] += MOTOR_REACTION[i] * v->yaw_lever_m * force;
    slope->rotor_speed[i] = (wanted_speed[i] - s->rotor_speed[i]) / v->rotor_lag_s;
  }

  double air[3], momentum[3], gyroscopic[3];
  rotate_to_body(s->q, s->velocity_m_s, air);
  const double body_drag = v->body_drag_kg_m * sqrt(air[0] * air[0] + air[1] * air[1] + air[2] * air[2]);
  const double plane_drag = body_drag + drag_per_speed * speed_sum;
  const double specific[3] = {-plane_drag * air[0] / v->mass_kg, -plane_drag * air[1] / v->mass_kg,
                              (thrust - body_drag * air[2]) / v->mass_kg};
  rotate(s->q[0], s->q + 1, specific, slope->velocity_m_s);
  slope->velocity_m_s[2] -= SIM_GRAVITY_M_S2;

  for (int i = 0; i < 3; i++) momentum[i] = v->inertia_kg_m2[i] * s->rate_rad_s[i];
  cross(s->rate_rad_s, momentum, gyroscopic);
  for (int i = 0; i < 3; i++) {
    slope->position_m[i] = s->velocity_m_s[i];
    slope->rate_rad_s[i] = (torque[i] - gyroscopic[i]) / v->inertia_kg_m2[i];
  }
  quaternion_rate(s->q, s->rate_rad_s, slope->q);
  if (s->position_m[2] < 0) touch_ground(s, slope);
}

/* Left alone, stopped rotors and a resting body decay into denormal numbers, which are slow. */
static void flush_tiny(state_vector *x) {
  for (int i = 0; i < STATE_SIZE; i++) {
    if (fabs(x->flat[i]) < 1e-30) x->flat[i] = 0;
  }
}

/* Classical Runge–Kutta. */
void body_fly(sim_body *body, const sim_vehicle *vehicle, const double thrust_command_n[4]) {
  static const double REACH[4] = {0.5, 0.5, 1, 0}, WEIGHT[4] = {1 / 6.0, 1 / 3.0, 1 / 3.0, 1 / 6.0};
  const double hover_speed_sum = 2 * sqrt(vehicle->mass_kg * SIM_GRAVITY_M_S2);
  double wanted_speed[4];
  for (int i = 0; i < 4; i++) wanted_speed[i] = sqrt(thrust_command_n[i]);

  const state_vector start = {body->state};
  state_vector probe = start, end = start, slope;
  for (int stage = 0; stage < 4; stage++) {
    slope_of(&probe.state, vehicle, wanted_speed, vehicle->rotor_drag_kg_s / hover_speed_sum, &slope.state);
    for (int i = 0; i < STATE_SIZE; i++) {
      probe.flat[i] = start.flat[i] + REACH[stage] * SIM_STEP_S * slope.flat[i];
      end.flat[i] += WEIGHT[stage] * SIM_STEP_S * slope.flat[i];
    }
  }
  normalise(end.state.q);
  flush_tiny(&end);
  body->state = end.state;
  memcpy(body->acceleration_m_s2, slope.state.velocity_m_s, sizeof body->acceleration_m_s2);
  memcpy(body->angular_acceleration_rad_s2, slope.state.rate_rad_s, sizeof body->angular_acceleration_rad_s2);
}

void body_carry(sim_body *body, const sim_vehicle *vehicle, const double thrust_command_n[4],
                const double motion[6]) {
  state_vector x = {body->state};
  sim_state *s = &x.state;
  double mean_rate[3];
  for (int i = 0; i < 3; i++) {
    body->acceleration_m_s2[i] = motion[i];
    body->angular_acceleration_rad_s2[i] = (motion[3 + i] - s->rate_rad_s[i]) / SIM_STEP_S;
    s->position_m[i] += (s->velocity_m_s[i] + 0.5 * motion[i] * SIM_STEP_S) * SIM_STEP_S;
    s->velocity_m_s[i] += motion[i] * SIM_STEP_S;
    mean_rate[i] = 0.5 * (s->rate_rad_s[i] + motion[3 + i]);
    s->rate_rad_s[i] = motion[3 + i];
  }
  turn_quaternion(s->q, mean_rate, SIM_STEP_S);
  for (int i = 0; i < 4; i++) {
    s->rotor_speed[i] += (sqrt(thrust_command_n[i]) - s->rotor_speed[i]) * SIM_STEP_S / vehicle->rotor_lag_s;
  }
  flush_tiny(&x);
  body->state = x.state;
}
