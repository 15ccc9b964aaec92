#include "world.h"

#include <string.h>

#define RAD_PER_DEG 0.017453292519943295
#define SLOWEST_THROW_M_S 1.0 /* any slower, and the drone is only being put down */
/* The firmware's propeller test measures the noise, and then pulses each motor in turn at full power. */
#define PROPELLER_NOISE_MS 100
#define PROPELLER_TURN_MS 1000
#define PROPELLER_PULSE_MS 50

void world_boot(sim_world *w, uint64_t seed) {
  w->time_ms = 0;
  w->tick_origin_ms = 0;
  w->power = (sim_power){.charge = 1, .battery_v = 4.2, .smooth_battery_v = 4.2};
  w->controller = w->has_module ? SIM_OUT_OF_TREE_CONTROLLER : 1;
  w->override_enabled = 0;
  w->idle_duty = 0;
  w->is_halted = w->starts_propeller_test = false;
  w->propeller_test_ms = 0;
  w->holds_supervisor = false;
  w->busy_us = 0;
  wind_start(&w->wind, ~seed);
  sensors_boot(&w->sensors, &w->body, &w->vehicle, seed);
  supervisor_boot(&w->supervisor, !w->has_module);
  w->core.calibration = (tumble_calibration){0}; /* what was stored is for the host to load */
  tumble_init(&w->core, (float)(SIM_DEAD_BAND_SHARE * w->vehicle.full_thrust_n), (float)w->vehicle.full_thrust_n);
  truth_forget(&w->truth, &w->body.state);
}

static uint32_t tick_ms(const sim_world *w) { return w->time_ms - w->tick_origin_ms; }

static vec3f scaled(const double v[3], double k) {
  return (vec3f){(float)(v[0] * k), (float)(v[1] * k), (float)(v[2] * k)};
}

/* While the law runs, a step takes the vehicle's `step_time_s`. A gyro sample is missed if the next one comes before
 * the processor is free. */
static void step_core(sim_world *w, const tumble_input *input) {
  w->busy_us = w->busy_us > TUMBLE_STEP_PERIOD_US ? w->busy_us - TUMBLE_STEP_PERIOD_US : 0;
  if (w->busy_us >= TUMBLE_STEP_PERIOD_US) {
    return;
  }
  tumble_core *core = &w->core;
  const uint32_t interval_us = input->time_us - core->time_us;
  tumble_step(core, input);
  const bool runs_law = tumble_phase_is_release_to_hover(core->phase);
  const uint32_t duration_us = runs_law ? (uint32_t)(w->vehicle.step_time_s * 1e6 + 0.5) : 0;
  w->busy_us += duration_us;
  tumble_recorder_note_step(&core->recorder, core->phase, interval_us, duration_us);
}

/* Does for the core what firmware/tumble_adapter.c does on a real drone. */
static void run_module(sim_world *w, double force_share[4]) {
  sim_supervisor *supervisor = &w->supervisor;
  tumble_output *output = &w->core.output;
  if (w->sends_heartbeat) {
    w->core.port.beat++;
  }
  if (w->controller == SIM_OUT_OF_TREE_CONTROLLER) {
    const tumble_input input = {.time_us = tick_ms(w) * 1000u,
                                .gyro_rad_s = scaled(w->sensors.gyro_deg_s, RAD_PER_DEG),
                                .acc_g = scaled(w->sensors.acc_g, 1),
                                .baro_m = (float)w->sensors.baro_m,
                                .battery_v = (float)w->power.battery_v,
                                .can_arm = supervisor->state == SUP_PASSED,
                                .can_fly = supervisor_can_fly(supervisor)};
    step_core(w, &input);
  } else {
    tumble_deselected(&w->core);
  }
  for (int i = 0; i < 4; i++) {
    force_share[i] = output->force_n[i] / w->vehicle.full_thrust_n;
  }
  if (output->request != SUPERVISOR_LEAVE) {
    supervisor_request_arming(supervisor, output->request == SUPERVISOR_ARM);
  }

  if (output->holds_supervisor) {
    if (!w->holds_supervisor) {
      w->saved_tumble_check = supervisor->tumble_check;
    }
    supervisor->tumble_check = 0;
    if (tick_ms(w) % 50 == 0) {
      supervisor_setpoint(supervisor, w->time_ms, PRIORITY_EXTERNAL);
    }
  } else if (w->holds_supervisor) {
    supervisor->tumble_check = w->saved_tumble_check;
    supervisor->setpoint_priority = PRIORITY_HIGH_LEVEL;
  }
  w->holds_supervisor = output->holds_supervisor;
}

static void let_go(sim_world *w) {
  w->in_hand = false;
  if (w->body.state.velocity_m_s[2] > SLOWEST_THROW_M_S) {
    sensors_note_throw(&w->sensors, &w->vehicle);
  }
}

static void move_body(sim_world *w, const double thrust_n[4]) {
  static const double HOLD_STILL[6] = {0};
  if (w->in_hand) {
    sensors_note_hand(&w->sensors);
  }
  if (!w->in_hand) {
    body_fly(&w->body, &w->vehicle, thrust_n);
  } else if (w->script_rows == 0) {
    memset(w->body.state.velocity_m_s, 0, sizeof w->body.state.velocity_m_s);
    body_carry(&w->body, &w->vehicle, thrust_n, HOLD_STILL);
  } else {
    body_carry(&w->body, &w->vehicle, thrust_n, w->script);
    w->script += 6;
    if (--w->script_rows == 0 && w->lets_go) {
      let_go(w);
    }
  }
}

static void test_propellers(sim_world *w) {
  if (w->starts_propeller_test) {
    w->starts_propeller_test = false;
    w->propeller_test_ms = PROPELLER_NOISE_MS + 4 * PROPELLER_TURN_MS;
  }
  const uint32_t left_ms = --w->propeller_test_ms, turns_left = left_ms / PROPELLER_TURN_MS;
  if (turns_left < 4 && left_ms % PROPELLER_TURN_MS >= PROPELLER_TURN_MS - PROPELLER_PULSE_MS) {
    w->power.duty[3 - turns_left] = UINT16_MAX;
  }
}

/* Neither the supervisor nor any controller runs after a failed self-test, or during the propeller test. */
static void step_without_stabilizer(sim_world *w) {
  double thrust_n[4];
  w->time_ms++;
  memset(w->power.duty, 0, sizeof w->power.duty);
  if (!w->is_halted) {
    sensors_read(&w->sensors, &w->body, &w->vehicle, tick_ms(w));
    test_propellers(w);
  }
  power_drive(&w->power, &w->vehicle, thrust_n);
  move_body(w, thrust_n);
}

static void step(sim_world *w) {
  if (w->is_halted || w->starts_propeller_test || w->propeller_test_ms > 0) {
    step_without_stabilizer(w);
    return;
  }
  double force_share[4] = {0}, thrust_n[4];
  bool above_idle = false;
  for (int i = 0; i < 4; i++) {
    above_idle |= w->power.duty[i] > w->idle_duty;
  }

  if (tick_ms(w) % WIND_PERIOD_MS == 0) {
    wind_blow(&w->wind, w->vehicle.wind_m_s, w->body.wind_m_s);
  }
  w->time_ms++;
  sensors_read(&w->sensors, &w->body, &w->vehicle, tick_ms(w));
  supervisor_step(&w->supervisor, w->time_ms, w->sensors.acc_g, above_idle);
  if (w->has_module) {
    run_module(w, force_share);
  }
  truth_watch(&w->truth, &w->body.state, &w->core, w->in_hand);
  power_distribute(&w->power, force_share, w->idle_duty);
  if (!supervisor_allows_motors(&w->supervisor)) {
    memset(w->power.duty, 0, sizeof w->power.duty);
  }
  if (w->override_enabled) {
    memcpy(w->power.duty, w->override_duty, sizeof w->power.duty);
  }
  power_drive(&w->power, &w->vehicle, thrust_n);
  move_body(w, thrust_n);
}

void world_run(sim_world *w, int duration_ms) {
  while (duration_ms-- > 0) {
    step(w);
  }
}

bool world_run_until(sim_world *w, int phase, int limit_ms) {
  while (limit_ms-- > 0) {
    step(w);
    if (tumble_phase_has_reached(w->core.phase, (tumble_phase)phase)) {
      return true;
    }
  }
  return false;
}
