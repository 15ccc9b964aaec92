#include "world.h"

#include <math.h>
#include <string.h>

#include "tumble_mixer.h"

#define RAD_PER_DEG 0.017453292519943295

static void forget_truth(sim_world *w) {
  const double *q = w->body.state.q;
  const double twist = sqrt(q[0] * q[0] + q[3] * q[3]) + 1e-12;
  w->truth = (sim_truth){.release_s = NAN, .stabilization_s = NAN, .settling_s = NAN, .ground_s = NAN,
                         .hover_end_s = NAN, .landing_speed_m_s = NAN, .heading = {q[0] / twist, q[3] / twist}};
}

void world_boot(sim_world *w, uint64_t seed) {
  w->time_ms = 0;
  w->power = (sim_power){.charge = 1, .battery_v = 4.2, .smooth_battery_v = 4.2};
  w->controller = w->has_module ? SIM_OUT_OF_TREE_CONTROLLER : 1;
  w->override_enabled = 0;
  w->idle_duty = 0;
  w->holds_supervisor = false;
  sensors_boot(&w->sensors, &w->body, &w->vehicle, seed);
  supervisor_boot(&w->supervisor, !w->has_module);
  tumble_init(&w->core, (float)(SIM_DEAD_BAND_SHARE * w->vehicle.full_thrust_n), (float)w->vehicle.full_thrust_n);
  forget_truth(w);
}

static vec3f scaled(const double v[3], double k) {
  return (vec3f){(float)(v[0] * k), (float)(v[1] * k), (float)(v[2] * k)};
}

/* Does for the core what firmware/tumble_adapter.c does on a real drone. */
static void run_module(sim_world *w, double force_share[4]) {
  sim_supervisor *supervisor = &w->supervisor;
  tumble_output *output = &w->core.output;
  if (w->sends_heartbeat) w->core.port.beat++;
  if (w->controller == SIM_OUT_OF_TREE_CONTROLLER) {
    const tumble_input input = {
        .time_us = w->time_ms * 1000u, .gyro_rad_s = scaled(w->sensors.gyro_deg_s, RAD_PER_DEG),
        .acc_g = scaled(w->sensors.acc_g, 1), .baro_m = (float)w->sensors.baro_m,
        .can_arm = supervisor->state == SUP_PASSED, .can_fly = supervisor_can_fly(supervisor)};
    tumble_step(&w->core, &input);
  } else {
    tumble_deselected(&w->core);
  }
  for (int i = 0; i < 4; i++) force_share[i] = output->force_n[i] / w->vehicle.full_thrust_n;
  if (output->request != SUPERVISOR_LEAVE) supervisor_request_arming(supervisor, output->request == SUPERVISOR_ARM);

  if (output->holds_supervisor) {
    if (!w->holds_supervisor) w->saved_tumble_check = supervisor->tumble_check;
    supervisor->tumble_check = 0;
    if (w->time_ms % 50 == 0) supervisor_setpoint(supervisor, w->time_ms, PRIORITY_EXTERNAL);
  } else if (w->holds_supervisor) {
    supervisor->tumble_check = w->saved_tumble_check;
    supervisor->setpoint_priority = PRIORITY_HIGH_LEVEL;
  }
  w->holds_supervisor = output->holds_supervisor;
}

static void move_body(sim_world *w, const double thrust_n[4]) {
  static const double HOLD_STILL[6] = {0};
  if (!w->in_hand) {
    body_fly(&w->body, &w->vehicle, thrust_n);
  } else if (w->script_rows == 0) {
    memset(w->body.state.velocity_m_s, 0, sizeof w->body.state.velocity_m_s);
    body_carry(&w->body, &w->vehicle, thrust_n, HOLD_STILL);
  } else {
    body_carry(&w->body, &w->vehicle, thrust_n, w->script);
    w->script += 6;
    if (--w->script_rows == 0 && w->lets_go) {
      w->in_hand = false;
      w->truth.release_ms = w->time_ms;
    }
  }
}

/* The true Θ_e against the heading at arming, the same way round as the core is going. */
static double true_error_rad(const sim_world *w) {
  const double *q = w->body.state.q, c = w->truth.heading[0], s = w->truth.heading[1];
  const double e[4] = {c * q[0] + s * q[3], c * q[1] + s * q[2], c * q[2] - s * q[1], c * q[3] - s * q[0]};
  const double m = e[0] * w->core.selector.sigma;
  return 2 * acos(m > 1 ? 1 : m < -1 ? -1 : m);
}

static void judge_recovery(sim_world *w, double time_s) {
  sim_truth *t = &w->truth;
  const sim_state *s = &w->body.state;
  const double error_rad = true_error_rad(w);
  if (error_rad >= TUMBLE_STABLE_RAD) {
    t->settling_s = NAN;
  } else if (isnan(t->settling_s)) {
    t->settling_s = time_s > 0 ? time_s - SIM_STEP_S * (TUMBLE_STABLE_RAD - error_rad) / (t->error_rad - error_rad) : 0;
    if (isnan(t->stabilization_s)) t->stabilization_s = t->settling_s;
  }
  t->error_rad = error_rad;
  if (isnan(t->stabilization_s)) {
    const vec3f torque_nm = tumble_torque_of(&w->core.config, w->core.output.force_n);
    t->effort_n2m2s += v_dot(torque_nm, torque_nm) * SIM_STEP_S;
  }
  if (s->position_m[2] > t->top_height_m) t->top_height_m = s->position_m[2];
  if (t->top_height_m - s->position_m[2] > t->height_lost_m) t->height_lost_m = t->top_height_m - s->position_m[2];
  if (w->core.phase == PHASE_HOVERING && w->core.phase_s > w->core.config.settings.hoverTime - 0.5f) {
    t->hover_rate_rad_s = fmax(t->hover_rate_rad_s, v_norm(scaled(s->rate_rad_s, 1)));
  }
}

static void judge(sim_world *w, tumble_phase before) {
  sim_truth *t = &w->truth;
  const sim_state *s = &w->body.state;
  const tumble_phase phase = w->core.phase;
  if (phase == PHASE_ARMING && before != PHASE_ARMING) forget_truth(w);
  if (phase == PHASE_RECOVERING && !t->started) {
    t->started = true;
    t->started_in_hand = w->in_hand;
    t->start_ms = w->time_ms;
    t->release_s = -(double)(w->time_ms - t->release_ms) * SIM_STEP_S;
  }
  if (!t->started) return;
  const double time_s = (w->time_ms - t->start_ms) * SIM_STEP_S;
  if (phase == PHASE_RECOVERING || phase == PHASE_HOVERING) judge_recovery(w, time_s);
  if (phase == PHASE_DESCENDING && before == PHASE_HOVERING) t->hover_end_s = time_s;
  if (s->position_m[2] < 0 && isnan(t->ground_s)) {
    t->ground_s = time_s;
    t->landing_speed_m_s = w->fall_speed_m_s;
    t->drift_m = hypot(s->position_m[0], s->position_m[1]);
  }
}

static void step(sim_world *w) {
  const tumble_phase before = w->core.phase;
  double force_share[4] = {0}, thrust_n[4];
  bool above_idle = false;
  for (int i = 0; i < 4; i++) above_idle |= w->power.duty[i] > w->idle_duty;

  w->time_ms++;
  sensors_read(&w->sensors, &w->body, &w->vehicle, w->time_ms);
  supervisor_step(&w->supervisor, w->time_ms, w->sensors.acc_g, above_idle);
  if (w->has_module) run_module(w, force_share);
  judge(w, before);
  power_distribute(&w->power, force_share, w->idle_duty);
  if (!supervisor_allows_motors(&w->supervisor)) memset(w->power.duty, 0, sizeof w->power.duty);
  if (w->override_enabled) memcpy(w->power.duty, w->override_duty, sizeof w->power.duty);
  power_drive(&w->power, &w->vehicle, thrust_n);
  w->fall_speed_m_s = -w->body.state.velocity_m_s[2];
  move_body(w, thrust_n);
}

void world_run(sim_world *w, int duration_ms) {
  while (duration_ms-- > 0) step(w);
}

bool world_run_until(sim_world *w, int phase, int limit_ms) {
  while (limit_ms-- > 0) {
    step(w);
    if ((int)w->core.phase >= phase) return true;
  }
  return false;
}
