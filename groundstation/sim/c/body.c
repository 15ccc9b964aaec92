#include "body.h"

#include <math.h>
#include <string.h>

#define GROUND_STIFFNESS_PER_S2 20000.0
#define GROUND_DAMPING_PER_S 200.0
#define GROUND_FRICTION_PER_S 30.0
#define GROUND_TOPPLE_PER_S2 600.0
#define ROTOR_RAD_S_PER_SPEED 6640.0 /* Bitcraze's thrust table: 0.142 N at 23,882 rpm */
#define MEASURED_SINK_M_S 0.8        /* sinking faster is not taken to add more thrust */

/* Seen from above with x forward and y left: M1 front right, then clockwise. */
static const double MOTOR_X[4] = {1, -1, -1, 1};
static const double MOTOR_Y[4] = {-1, -1, 1, 1};
static const double MOTOR_REACTION[4] = {-1, 1, -1, 1};

typedef union {
  sim_state state;
  double flat[sizeof(sim_state) / sizeof(double)];
} state_vector;
enum {
  STATE_SIZE = sizeof(sim_state) / sizeof(double)
};

void cross(const double a[3], const double b[3], double out[3]) {
  out[0] = a[1] * b[2] - a[2] * b[1];
  out[1] = a[2] * b[0] - a[0] * b[2];
  out[2] = a[0] * b[1] - a[1] * b[0];
}

static inline void rotate(double w, const double axis[3], const double in[3], double out[3]) {
  double once[3], twice[3];
  cross(axis, in, once);
  cross(axis, once, twice);
  for (int i = 0; i < 3; i++) {
    out[i] = in[i] + 2 * (w * once[i] + twice[i]);
  }
}

void rotate_to_body(const double q[4], const double world[3], double body[3]) { rotate(-q[0], q + 1, world, body); }

void quaternion_rate(const double q[4], const double w[3], double out[4]) {
  cross(q + 1, w, out + 1);
  out[0] = -0.5 * (q[1] * w[0] + q[2] * w[1] + q[3] * w[2]);
  for (int i = 0; i < 3; i++) {
    out[i + 1] = 0.5 * (out[i + 1] + q[0] * w[i]);
  }
}

static void normalise(double q[4]) {
  const double k = 1 / sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
  for (int i = 0; i < 4; i++) {
    q[i] *= k;
  }
}

void turn_quaternion(double q[4], const double w[3], double dt_s) {
  double slope[4];
  quaternion_rate(q, w, slope);
  const double angle2 = (w[0] * w[0] + w[1] * w[1] + w[2] * w[2]) * dt_s * dt_s;
  for (int i = 0; i < 4; i++) {
    q[i] += slope[i] * dt_s * (1 + angle2 / 12);
  }
  normalise(q);
}

/* A damped spring with friction, which also lays the body flat, either way up. */
static void touch_ground(const sim_state *s, sim_state *slope) {
  const double push = -GROUND_STIFFNESS_PER_S2 * s->position_m[2] - GROUND_DAMPING_PER_S * s->velocity_m_s[2];
  if (push <= 0) {
    return;
  }
  double up[3];
  rotate_to_body(s->q, (const double[3]){0, 0, 1}, up);
  const double topple = up[2] < 0 ? -GROUND_TOPPLE_PER_S2 : GROUND_TOPPLE_PER_S2;
  slope->velocity_m_s[2] += push;
  slope->rate_rad_s[0] -= topple * up[1];
  slope->rate_rad_s[1] += topple * up[0];
  for (int i = 0; i < 2; i++) {
    slope->velocity_m_s[i] -= GROUND_FRICTION_PER_S * s->velocity_m_s[i];
  }
  for (int i = 0; i < 3; i++) {
    slope->rate_rad_s[i] -= 2 * GROUND_FRICTION_PER_S * s->rate_rad_s[i];
  }
}

/* What stays the same through one step. */
typedef struct {
  const sim_vehicle *vehicle;
  const double *wind_m_s;
  double wanted_speed[4], per_lag[4], per_hover_speed, per_mass, inertia[3][3], inverse_inertia[3][3];
} step_constants;

static void multiply(const double matrix[3][3], const double in[3], double out[3]) {
  for (int i = 0; i < 3; i++) {
    out[i] = matrix[i][0] * in[0] + matrix[i][1] * in[1] + matrix[i][2] * in[2];
  }
}

static double lag_s(const sim_vehicle *v, double speed, double wanted_speed) {
  return v->rotor_lag_s * (wanted_speed < speed ? v->rotor_slowing : 1);
}

static step_constants constants_of(const sim_body *body, const sim_vehicle *v, const double thrust_command_n[4]) {
  const double *j = v->inertia_kg_m2, *p = v->inertia_products_kg_m2;
  step_constants c = {.vehicle = v,
                      .wind_m_s = body->wind_m_s,
                      .per_hover_speed = 2 / sqrt(v->mass_kg * SIM_GRAVITY_M_S2),
                      .per_mass = 1 / v->mass_kg,
                      .inertia = {{j[0], p[0], p[1]}, {p[0], j[1], p[2]}, {p[1], p[2], j[2]}}};
  for (int i = 0; i < 4; i++) {
    c.wanted_speed[i] = sqrt(thrust_command_n[i]);
    c.per_lag[i] = 1 / lag_s(v, body->state.rotor_speed[i], c.wanted_speed[i]);
  }
  for (int i = 0; i < 3; i++) {
    cross(c.inertia[(i + 1) % 3], c.inertia[(i + 2) % 3], c.inverse_inertia[i]);
  }
  const double *cofactor = c.inverse_inertia[0];
  const double per_determinant = 1 / (j[0] * cofactor[0] + p[0] * cofactor[1] + p[1] * cofactor[2]);
  for (int i = 0; i < 9; i++) {
    c.inverse_inertia[i / 3][i % 3] *= per_determinant;
  }
  return c;
}

/* In body axes. */
typedef struct {
  double force_n[3], torque_nm[3], rotor_momentum;
} loads;

static void add_rotors(loads *load, const step_constants *c, const sim_state *s, double climb_m_s, sim_state *slope) {
  const sim_vehicle *v = c->vehicle;
  const double lever_m = v->arm_m * 0.7071067811865476;
  const double momentum_per_speed = v->rotor_inertia_kg_m2 * ROTOR_RAD_S_PER_SPEED;
  const double loss_per_speed = 0.25 * v->climb_drag_kg_s * c->per_hover_speed;
  for (int i = 0; i < 4; i++) {
    const double speed = s->rotor_speed[i];
    const double inflow_m_s = climb_m_s + lever_m * (MOTOR_Y[i] * s->rate_rad_s[0] - MOTOR_X[i] * s->rate_rad_s[1]);
    const double loss = loss_per_speed * (inflow_m_s > -MEASURED_SINK_M_S ? inflow_m_s : -MEASURED_SINK_M_S);
    const double force_n = speed > loss ? v->propeller_lift[i] * speed * (speed - loss) : 0;
    const double reaction = MOTOR_REACTION[i] * v->motor_direction[i];
    slope->rotor_speed[i] = (c->wanted_speed[i] - speed) * c->per_lag[i];
    load->force_n[2] += force_n;
    load->torque_nm[0] += (MOTOR_Y[i] + v->tilt_trim[0]) * lever_m * force_n;
    load->torque_nm[1] += (v->tilt_trim[1] - MOTOR_X[i]) * lever_m * force_n;
    load->torque_nm[2] += (reaction + v->yaw_trim) * v->yaw_lever_m * speed * speed +
                          reaction * momentum_per_speed * slope->rotor_speed[i];
    load->rotor_momentum -= reaction * momentum_per_speed * speed;
  }
}

/* The moment tilts the drone so as to slow it. It and the rotors' drag grow with their speed. */
static void add_air(loads *load, const step_constants *c, const sim_state *s, const double air_m_s[3]) {
  const sim_vehicle *v = c->vehicle;
  const double *speed = s->rotor_speed;
  const double spinning = 0.25 * (speed[0] + speed[1] + speed[2] + speed[3]) * c->per_hover_speed;
  const double edgewise2 = air_m_s[0] * air_m_s[0] + air_m_s[1] * air_m_s[1];
  const double body_drag = v->body_drag_kg_m * sqrt(edgewise2 + air_m_s[2] * air_m_s[2]);
  for (int i = 0; i < 3; i++) {
    load->force_n[i] -= (body_drag + (i < 2) * spinning * v->rotor_drag_kg_s) * air_m_s[i];
  }

  const double limit_m_s = v->air_moment_limit_m_s;
  const double share = spinning * (edgewise2 > limit_m_s * limit_m_s ? limit_m_s / sqrt(edgewise2) : 1);
  load->torque_nm[0] += share * v->air_moment_kg_m_s[0] * air_m_s[1];
  load->torque_nm[1] -= share * v->air_moment_kg_m_s[1] * air_m_s[0];
}

static void slope_of(const sim_state *s, const step_constants *c, sim_state *slope) {
  double through_air[3], air[3], momentum[3], gyroscopic[3];
  for (int i = 0; i < 3; i++) {
    through_air[i] = s->velocity_m_s[i] - c->wind_m_s[i];
  }
  rotate_to_body(s->q, through_air, air);
  loads load = {0};
  add_rotors(&load, c, s, air[2], slope);
  add_air(&load, c, s, air);

  multiply(c->inertia, s->rate_rad_s, momentum);
  momentum[2] += load.rotor_momentum;
  cross(s->rate_rad_s, momentum, gyroscopic);
  for (int i = 0; i < 3; i++) {
    slope->position_m[i] = s->velocity_m_s[i];
    load.force_n[i] *= c->per_mass;
    load.torque_nm[i] -= gyroscopic[i];
  }
  rotate(s->q[0], s->q + 1, load.force_n, slope->velocity_m_s);
  slope->velocity_m_s[2] -= SIM_GRAVITY_M_S2;
  multiply(c->inverse_inertia, load.torque_nm, slope->rate_rad_s);
  quaternion_rate(s->q, s->rate_rad_s, slope->q);
  if (s->position_m[2] < 0) {
    touch_ground(s, slope);
  }
}

/* Left alone, stopped rotors and a resting body decay into denormal numbers, which are slow. */
static void flush_tiny(state_vector *x) {
  for (int i = 0; i < STATE_SIZE; i++) {
    if (fabs(x->flat[i]) < 1e-30) {
      x->flat[i] = 0;
    }
  }
}

/* Classical Runge–Kutta. */
void body_fly(sim_body *body, const sim_vehicle *vehicle, const double thrust_command_n[4]) {
  static const double REACH[4] = {0.5, 0.5, 1, 0}, WEIGHT[4] = {1 / 6.0, 1 / 3.0, 1 / 3.0, 1 / 6.0};
  const step_constants constants = constants_of(body, vehicle, thrust_command_n);

  const state_vector start = {body->state};
  state_vector probe = start, end = start, slope;
  for (int stage = 0; stage < 4; stage++) {
    slope_of(&probe.state, &constants, &slope.state);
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

void body_carry(sim_body *body, const sim_vehicle *vehicle, const double thrust_command_n[4], const double motion[6]) {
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
    const double speed = s->rotor_speed[i], wanted_speed = sqrt(thrust_command_n[i]);
    if (speed != wanted_speed) {
      s->rotor_speed[i] += (wanted_speed - speed) * SIM_STEP_S / lag_s(vehicle, speed, wanted_speed);
    }
  }
  flush_tiny(&x);
  body->state = x.state;
}

double body_thrust_g(const sim_body *body, const sim_vehicle *vehicle) {
  double thrust_n = 0;
  for (int i = 0; i < 4; i++) {
    thrust_n += body->state.rotor_speed[i] * body->state.rotor_speed[i];
  }
  return thrust_n / (vehicle->mass_kg * SIM_GRAVITY_M_S2);
}
