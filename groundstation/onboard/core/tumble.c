#include "tumble.h"

#include <string.h>

#include "tumble_calibration.h"
#include "tumble_settings.h"

#define LONGEST_STEP_US 20000u
#define HEARTBEAT_S 1.0f
#define REST_BETWEEN_FLIGHTS_S 2.1f /* sooner, and the supervisor thinks it is still flying */
#define ARMING_LIMIT_S 4.0f
#define SUPERVISOR_SETTLE_S 0.1f
#define STEADY_RATE_RAD_S 4.0f
#define STEADY_S 0.1f
#define SPUN_UP_S 0.2f
#define HOP_HEARTBEAT_S 0.5f
#define LIFTED_OFF_M_S 0.2f
#define LIFT_OFF_WITHIN_S 1.0f
#define CLIMB_WITHIN_S 3.0f
#define DOUBLETS_ABOVE_M (-0.3f)
#define HOP_CEILING_M 0.7f
#define SWING_M_S 1.5f
#define THROW_ENDS_S 0.15f /* after the rotors start */
#define FREE_AIR_FOR_S 3.0f
#define FREE_AIR_ABOVE_M (-1.0f)
#define LONG_AGO_S 100.0f

static bool is_active(const tumble_core *core) { return tumble_phase_is_active(core->phase); }

static bool is_flying(const tumble_core *core) { return tumble_phase_is_flying(core->phase); }

static float height_m(const tumble_core *core) { return core->estimator.altitude_m - core->armed_altitude_m; }

static void enter(tumble_core *core, tumble_phase phase) {
  core->phase = phase;
  core->port.phase = (uint8_t)phase;
  core->phase_s = 0.0f;
  if (!is_flying(core)) {
    memset(core->output.force_n, 0, sizeof core->output.force_n);
  }
}

/* Ends any flight with the motors at zero. Only a new flight number arms again. */
static void abort_flight(tumble_core *core, tumble_reason reason) {
  if (!is_active(core)) {
    return;
  }
  core->recorder.header.reason = (uint8_t)reason;
  if (reason == REASON_CAUGHT) { /* some of the lift was the hand's */
    core->recorder.header.strength = 0;
    core->port.liftedMass = 0.0f;
  }
  enter(core, PHASE_ABORTED);
}

void tumble_set_own_laws(tumble_core *core, const tumble_own_laws *own) {
  uint32_t *const shown[TUMBLE_OWN_LAWS] = {&core->port.ownLaw0, &core->port.ownLaw1, &core->port.ownLaw2,
                                            &core->port.ownLaw3};
  core->own_laws = *own;
  for (int place = 0; place < TUMBLE_OWN_LAWS; place++) {
    *shown[place] = own->law[place] ? own->law[place]->source : 0;
  }
}

void tumble_init(tumble_core *core, float dead_band_n, float full_thrust_n) {
  const tumble_calibration stored = core->calibration;
  memset(core, 0, sizeof *core);
  core->calibration = stored;
  core->port.version = TUMBLE_VERSION;
  core->port.fullThrust = full_thrust_n;
  core->dead_band_n = dead_band_n;
  core->since_beat_s = core->since_thrust_s = core->since_can_fly_s = LONG_AGO_S;
  tumble_set_own_laws(core, &TUMBLE_EXPORTED_LAWS);
  tumble_settings_reset(&core->settings);
  tumble_latch(&core->config, &core->settings, &core->own_laws, dead_band_n, full_thrust_n);
  tumble_estimator_reset(&core->estimator);
}

/* Until a restart, or a `mass` that explains the thrust. A rehearsal runs no motor, and so may go on. */
static bool motors_are_wrong(const tumble_core *core) {
  const tumble_settings *s = &core->config.settings;
  const float lifted_kg = core->port.liftedMass;
  if (lifted_kg == 0.0f || s->rehearsal) {
    return false;
  }
  return s->mass < TUMBLE_WEAKEST_MOTORS * lifted_kg || s->mass > TUMBLE_STRONGEST_MOTORS * lifted_kg;
}

static void begin_flight(tumble_core *core, uint16_t number) {
  tumble_recorder_open(&core->recorder, number);
  memset(&core->trial, 0, sizeof core->trial);
  memset(&core->flight, 0, sizeof core->flight);
  enter(core, PHASE_ARMING);
  core->trial.is_hop = number == core->port.hopFlight;
  const bool fit_to_fly =
      tumble_latch(&core->config, &core->settings, &core->own_laws, core->dead_band_n, core->port.fullThrust);
  core->recorder.header.checksum = tumble_settings_checksum(&core->config);
  if (number == core->port.expectFlight && core->recorder.header.checksum != core->port.expectSum) {
    abort_flight(core, REASON_OTHER_SETTINGS);
  } else if (!fit_to_fly) {
    abort_flight(core, REASON_BAD_SETTINGS);
  } else if (motors_are_wrong(core)) {
    abort_flight(core, REASON_WRONG_MOTORS);
  } else if (core->port.sensorFault != REASON_NONE) {
    abort_flight(core, core->port.sensorFault);
  } else if (!tumble_estimator_is_still(&core->estimator)) {
    abort_flight(core, REASON_NOT_STILL);
  } else if (core->trial.is_hop && !tumble_hop_is_asked(&core->port)) {
    abort_flight(core, REASON_HOP_UNASKED);
  } else {
    tumble_estimator_zero_heading(&core->estimator);
    core->armed_altitude_m = core->estimator.altitude_m;
    core->armed_baro_m = core->input.baro_m;
  }
  core->port.hopFlight = 0;
}

/* Arming needs an edge and a number not used last time, so a repeated packet never re-arms. */
static void obey_commands(tumble_core *core) {
  const uint16_t arm = core->port.arm;
  if (core->port.beat != core->seen_beat) {
    core->since_beat_s = 0.0f;
  }
  core->seen_beat = core->port.beat;
  if (arm == 0) {
    abort_flight(core, REASON_STOPPED);
  } else if (arm != core->seen_arm && arm != core->recorder.header.flight && !is_active(core)) {
    begin_flight(core, arm);
  }
  core->seen_arm = arm;
}

static void await_supervisor(tumble_core *core, const tumble_input *input) {
  if (core->phase_s > ARMING_LIMIT_S) {
    abort_flight(core, REASON_SUPERVISOR);
  } else if (core->trial.arm_requested) {
    if (input->can_fly) {
      enter(core, core->trial.is_hop ? PHASE_COUNTDOWN : PHASE_ARMED);
    }
  } else if (input->can_fly) {
    core->output.request = SUPERVISOR_DISARM; /* armed by someone else, with timers running */
  } else if (input->can_arm && core->since_thrust_s > REST_BETWEEN_FLIGHTS_S) {
    core->output.request = SUPERVISOR_ARM;
    core->trial.arm_requested = true;
  }
}

/* Call when a sample is due, so that t = 0 is one. */
static void start_rotors(tumble_core *core, tumble_phase phase) {
  enter(core, phase);
  core->trial.start_us = core->time_us;
  core->recorder.header.start_seq = (uint16_t)(core->snapshot.sample.seq + 1);
  core->recorder.header.started = 1;
  core->flight.forces.strength = 1.0f; /* until the first step has been felt */
  tumble_witness_start(&core->flight.witness, &core->estimator);
  core->law_due = true;
}

static void count_down(tumble_core *core, bool sample_due) {
  if (core->since_beat_s > HOP_HEARTBEAT_S) {
    abort_flight(core, REASON_HEARTBEAT);
  } else if (!tumble_hop_may_start(&core->health, &core->estimator)) {
    abort_flight(core, REASON_HOP_MOVED);
  } else if (core->phase_s > TUMBLE_HOP_COUNTDOWN_S && sample_due) {
    core->flight.release_altitude_m = core->estimator.altitude_m + TUMBLE_HOP_HEIGHT_M;
    core->flight.is_on_ground = true;
    start_rotors(core, PHASE_TAKING_OFF);
  }
}

static void await_throw(tumble_core *core, const tumble_input *input, bool sample_due, float dt_s) {
  const tumble_throw seen =
      tumble_detect(&core->trial.detector, &core->config.settings, input, core->estimator.lift_g, dt_s);
  if (seen == THROW_DROPPED || seen == THROW_WEAK) {
    core->recorder.shortfall = core->trial.detector.shortfall;
  }
  if (seen == THROW_DROPPED) {
    abort_flight(core, REASON_DROPPED);
  } else if (seen == THROW_WEAK) {
    abort_flight(core, REASON_WEAK_THROW);
  } else if (seen == THROW_RELEASED && core->phase == PHASE_ARMED) {
    enter(core, PHASE_THROWN);
    const tumble_detector *detector = &core->trial.detector;
    core->flight.release_altitude_m = core->estimator.altitude_m - (detector->rise_m - detector->release_rise_m);
  } else if (seen == THROW_CLEAR && sample_due) {
    start_rotors(core, PHASE_RECOVERING);
  } else if (seen == THROW_NONE && core->phase_s > core->config.settings.throwWait) {
    abort_flight(core, REASON_NOT_THROWN);
  }
}

static void begin_landing(tumble_core *core) {
  tumble_flight *flight = &core->flight;
  tumble_landing_begin(&flight->landing, &flight->drift, tumble_flight_height_m(flight, &core->estimator),
                       &core->config.settings);
  if (core->trial.is_hop) {
    flight->landing.way_left_m = 0.0f; /* nobody stands where a hop began */
  }
  enter(core, PHASE_DESCENDING);
}

/* The trial has failed, but the drone is still to come down gently. */
static void take_over(tumble_core *core, tumble_reason reason) {
  core->recorder.header.takeover = (uint8_t)reason;
  begin_landing(core);
}

static void watch_law(tumble_core *core, const tumble_input *input, float dt_s) {
  const tumble_settings *s = &core->config.settings;
  tumble_flight *flight = &core->flight;
  const bool hovering = core->phase == PHASE_HOVERING;
  const tumble_reason breach = tumble_limits_check(&flight->limits, &core->estimator, &flight->forces,
                                                   tumble_flight_height_m(flight, &core->estimator), hovering, dt_s);
  const bool steady = core->trial.error_rad < TUMBLE_STABLE_RAD && v_norm(input->gyro_rad_s) < STEADY_RATE_RAD_S;
  const tumble_reason sensor_failure = tumble_barometer_failure(&core->estimator.barometer);
  if (sensor_failure != REASON_NONE) {
    take_over(core, sensor_failure);
  } else if (flight->witness.disagrees && !flight->witness.gyro_clipped) {
    take_over(core, REASON_HEIGHT_IN_DOUBT);
  } else if (breach != REASON_NONE) {
    take_over(core, breach);
  } else if (hovering) {
    if (core->phase_s > s->hoverTime) {
      begin_landing(core);
    }
  } else if (lasts(&core->trial.steady_s, steady, STEADY_S, dt_s)) {
    enter(core, PHASE_HOVERING);
  } else if (core->phase_s > s->recoverTime) {
    take_over(core, REASON_NO_RECOVERY);
  }
}

static void watch_landing(tumble_core *core, tumble_reason contact, float dt_s) {
  tumble_flight *flight = &core->flight;
  const tumble_estimator *e = &core->estimator;
  const bool from_below = contact == REASON_IMPACT && e->lift_g > 1.0f; /* the ground, if higher than expected */
  const float height_m = tumble_flight_height_m(flight, e);
  if (from_below || tumble_guard_landed(&flight->guard, e, &flight->forces, height_m, flight->asked_lift_g, dt_s)) {
    enter(core, PHASE_DONE);
  } else if (contact != REASON_NONE) {
    abort_flight(core, contact);
  } else if (tumble_guard_pinned(&flight->guard, &core->config, &e->motion, &flight->forces, flight->landing.lean,
                                 dt_s)) {
    abort_flight(core, REASON_CAUGHT);
  } else if (tumble_guard_capsized(&flight->guard, e->motion.q, dt_s)) {
    abort_flight(core, REASON_TIPPED_OVER);
  } else if (core->phase_s > tumble_landing_limit_s(&core->config.settings)) {
    abort_flight(core, REASON_NO_LANDING);
  }
}

static void watch_lift_off(tumble_core *core) {
  if (core->estimator.climb_m_s > LIFTED_OFF_M_S) {
    core->flight.is_on_ground = false;
  } else if (core->phase_s > LIFT_OFF_WITHIN_S) {
    abort_flight(core, REASON_NO_LIFT);
  }
}

static void watch_hop(tumble_core *core) {
  const float height_m = tumble_flight_height_m(&core->flight, &core->estimator);
  if (tumble_barometer_is_frozen(&core->estimator.barometer)) {
    take_over(core, REASON_BARO_FROZEN);
  } else if (core->flight.witness.disagrees) {
    take_over(core, REASON_HEIGHT_IN_DOUBT);
  } else if (tumble_apex_m(height_m, core->estimator.climb_m_s) > HOP_CEILING_M) {
    take_over(core, REASON_CEILING);
  } else if (core->phase == PHASE_DOUBLETS) {
    if (tumble_hop_doublet(core->phase_s).has_ended) {
      begin_landing(core);
    }
  } else if (height_m > DOUBLETS_ABOVE_M) {
    enter(core, PHASE_DOUBLETS);
  } else if (core->phase_s > CLIMB_WITHIN_S) {
    take_over(core, REASON_NO_LIFT);
  }
}

static void advance_flight(tumble_core *core, const tumble_input *input, float dt_s) {
  const tumble_reason upset = core->trial.is_hop ? tumble_hop_upset(&core->estimator.motion) : REASON_NONE;
  if (upset != REASON_NONE) {
    abort_flight(core, upset);
    return;
  }
  if (core->flight.is_on_ground) { /* the guards would take the ground for a hand */
    watch_lift_off(core);
    return;
  }
  const tumble_reason contact =
      tumble_guard_check(&core->flight.guard, &core->config, input, &core->flight.forces, dt_s);
  if (core->phase == PHASE_DESCENDING) {
    watch_landing(core, contact, dt_s);
  } else if (contact != REASON_NONE) {
    abort_flight(core, contact);
  } else if (core->trial.is_hop) {
    watch_hop(core);
  } else if (tumble_guard_propped(&core->flight.guard, &core->estimator.motion, &core->flight.forces, dt_s)) {
    abort_flight(core, REASON_CAUGHT);
  } else {
    watch_law(core, input, dt_s);
  }
}

static void advance_phase(tumble_core *core, const tumble_input *input, bool sample_due, float dt_s) {
  if (!is_active(core)) {
    return;
  }
  /* Once it has left the hand, falling dead is worse than flying on without the station. */
  if (tumble_phase_is_before_release(core->phase) && core->since_beat_s > HEARTBEAT_S) {
    abort_flight(core, REASON_HEARTBEAT);
  } else if (tumble_phase_is_before_release(core->phase) && tumble_barometer_is_frozen(&core->estimator.barometer)) {
    abort_flight(core, REASON_BARO_FROZEN);
  } else if (core->phase == PHASE_ARMING) {
    await_supervisor(core, input);
  } else if (!input->can_fly) {
    abort_flight(core, REASON_SUPERVISOR);
  } else if (is_flying(core)) {
    advance_flight(core, input, dt_s);
  } else if (core->trial.is_hop) {
    count_down(core, sample_due);
  } else {
    await_throw(core, input, sample_due, dt_s);
  }
}

/* Notes the first crossing of 15°, for the station to check its own figure against. */
static void time_crossing(tumble_core *core) {
  tumble_trial *trial = &core->trial;
  const float time_s = (float)(core->time_us - trial->start_us) * 1e-6f;
  const float error_rad = q_error_rad(core->estimator.motion.q, core->selector.sigma);
  if (core->recorder.header.stabilization_s < 0.0f && error_rad < TUMBLE_STABLE_RAD) {
    const float late = time_s > 0.0f ? (TUMBLE_STABLE_RAD - error_rad) / (trial->error_rad - error_rad) : 0.0f;
    core->recorder.header.stabilization_s = time_s - late * (time_s - trial->error_time_s);
  }
  trial->error_rad = error_rad;
  trial->error_time_s = time_s;
}

static void drive_motors(tumble_core *core, float dt_s) {
  tumble_flight *flight = &core->flight;
  tumble_drive drive = {0};
  if (core->phase == PHASE_TAKING_OFF) {
    drive = tumble_fly_hop(flight, &core->config, &core->estimator, (tumble_doublet){0}, dt_s);
  } else if (core->phase == PHASE_DOUBLETS) {
    drive = tumble_fly_hop(flight, &core->config, &core->estimator, tumble_hop_doublet(core->phase_s), dt_s);
  } else if (tumble_phase_is_measured(core->phase)) {
    time_crossing(core);
    const bool hovering = core->phase == PHASE_HOVERING;
    drive = tumble_fly_law(flight, &core->config, &core->estimator, core->selector.sigma, hovering, dt_s);
    if (!drive.finite) {
      take_over(core, REASON_NONSENSE);
    }
  }
  if (core->phase == PHASE_DESCENDING) {
    drive = tumble_fly_landing(flight, &core->config, &core->estimator, dt_s);
  }
  if (!drive.finite) {
    abort_flight(core, REASON_NOT_FINITE);
  } else if (!core->config.settings.rehearsal) {
    memcpy(core->output.force_n, drive.force_n, sizeof drive.force_n);
    core->sample_flags |= drive.flags;
    core->since_thrust_s = 0.0f;
  }
}

/* Restoring the tumble check before the supervisor has disarmed would count as a crash. */
static void hold_supervisor(tumble_core *core) {
  if (is_active(core)) {
    core->output.holds_supervisor = true;
  } else if (core->output.holds_supervisor) {
    core->output.request = SUPERVISOR_DISARM;
    core->output.holds_supervisor = least(core->since_can_fly_s, core->phase_s) < SUPERVISOR_SETTLE_S;
  }
}

static void take_sample(tumble_core *core) {
  if (core->selector.sigma < 0.0f) {
    core->sample_flags |= FLAG_SIGMA_NEGATIVE;
  }
  if (tumble_estimator_is_still(&core->estimator)) {
    core->sample_flags |= FLAG_STILL;
  }
  if (core->recorder.header.takeover) {
    core->sample_flags |= FLAG_TAKEN_OVER;
  }
  const tumble_observation now = {
      .input = &core->input,
      .estimator = &core->estimator,
      .force_n = core->output.force_n,
      .max_force_n = core->config.max_force_n,
      .height_m = height_m(core),
      .baro_m = core->input.baro_m - core->armed_baro_m,
      .seq = (uint16_t)(core->snapshot.sample.seq + 1),
      .phase = (uint8_t)core->phase,
      .flags = core->sample_flags,
  };
  core->snapshot.flight = core->recorder.header.flight;
  tumble_recorder_take(&core->recorder, &now, core->flight.law.record, &core->snapshot.sample);
  core->sample_flags = 0;
}

static tumble_gravity_use gravity_use(const tumble_core *core) {
  if (!is_active(core)) {
    return GRAVITY_ALIGN;
  }
  return tumble_phase_is_before_release(core->phase) ? GRAVITY_TRIM : GRAVITY_IGNORE;
}

/* A throw meets fast air and changing light, and a take-off meets its own wash. */
static bool is_barometer_disturbed(const tumble_core *core) {
  if (core->phase == PHASE_TAKING_OFF) {
    return true;
  }
  if (core->phase == PHASE_ARMED) {
    return core->trial.detector.climb_m_s > SWING_M_S;
  }
  return core->phase == PHASE_THROWN || (is_flying(core) && core->flight.flown_s < THROW_ENDS_S);
}

static vec3f follow_rotors(tumble_core *core, vec3f gyro_rad_s, float dt_s) {
  const tumble_motion *before = &core->estimator.motion;
  const vec3f expected_rad_s = v_add(before->rate_rad_s, v_scale(before->acceleration_rad_s2, dt_s));
  tumble_rotors_correct(&core->flight.rotors, v_sub(gyro_rad_s, expected_rad_s));
  return tumble_rotors_advance(&core->flight.rotors, &core->config, core->output.force_n, gyro_rad_s, dt_s);
}

static void learn_forces(tumble_core *core, vec3f acc_g, float dt_s) {
  tumble_flight *flight = &core->flight;
  flight->flown_s += dt_s;
  /* The ground, or a hand that takes the landing drone, would pass for strong motors. */
  const bool in_free_air = !flight->is_on_ground && flight->flown_s > SPUN_UP_S && flight->flown_s < FREE_AIR_FOR_S &&
                           tumble_flight_height_m(flight, &core->estimator) > FREE_AIR_ABOVE_M &&
                           (core->phase != PHASE_DESCENDING || core->recorder.header.takeover);
  tumble_forces_learn(&flight->forces, &core->config, &flight->rotors, &core->estimator, acc_g, in_free_air, dt_s);
  const float strength = tumble_measured_strength(&flight->forces);
  if (strength > 0.0f) {
    tumble_recorder_note_strength(&core->recorder, strength);
    core->port.liftedMass = core->config.settings.mass / strength;
  }
}

static void follow_drift(tumble_core *core, vec3f acc_g, float dt_s) {
  tumble_flight *flight = &core->flight;
  if (tumble_phase_is_before_release(core->phase)) {
    tumble_drift_carry(&flight->drift, &core->estimator, acc_g, dt_s);
  } else {
    tumble_drift_fly(&flight->drift, &core->estimator, acc_g, flight->forces.thrust_g, dt_s);
  }
}

/* Skips input that would poison the estimate; the drone must then come to rest again. */
static void sense(tumble_core *core, const tumble_input *input, vec3f raw_rate_rad_s, bool stalled, float dt_s) {
  const vec3f w = input->gyro_rad_s;
  if (stalled || !isfinite(v_dot(w, w) + v_dot(input->acc_g, input->acc_g) + input->baro_m)) {
    abort_flight(core, stalled ? REASON_STALLED : REASON_NOT_FINITE);
    tumble_estimator_reset(&core->estimator);
    return;
  }
  core->estimator.motion.acceleration_rad_s2 = is_flying(core) ? follow_rotors(core, w, dt_s) : (vec3f){0};
  tumble_estimate(&core->estimator, input, gravity_use(core), is_barometer_disturbed(core), dt_s);
  if (core->estimator.barometer.has_jumped) {
    core->sample_flags |= FLAG_BARO_JUMPED;
  }
  tumble_health_watch(&core->health, &core->estimator, raw_rate_rad_s, is_active(core), dt_s);
  core->port.sensorFault = (uint8_t)tumble_health_fault(&core->health, &core->estimator);
  tumble_hop_offer(&core->hop_gate, &core->port, &core->health, &core->estimator, core->time_us, is_active(core), dt_s);
  if (is_flying(core)) {
    tumble_witness_check(&core->flight.witness, &core->estimator, dt_s);
    learn_forces(core, input->acc_g, dt_s);
  }
  if (is_active(core)) {
    follow_drift(core, input->acc_g, dt_s);
  }
}

/* A calibration that arrives during a trial waits for its end. */
static const tumble_input *corrected(tumble_core *core, const tumble_input *raw) {
  const vec3f w = raw->gyro_rad_s;
  if (tumble_gyro_is_clipped(w)) {
    core->sample_flags |= FLAG_GYRO_CLIPPED;
  }
  if (!is_active(core)) {
    tumble_calibration_latch(&core->used_calibration, &core->calibration);
  }
  core->input = *raw;
  core->input.gyro_rad_s = v_sub(w, core->health.gyro_bias_rad_s);
  tumble_calibration_apply(&core->used_calibration, &core->input);
  return &core->input;
}

static void tick(float *timer_s, float dt_s) { *timer_s = least(*timer_s + dt_s, LONG_AGO_S); }

void tumble_step(tumble_core *core, const tumble_input *raw) {
  const tumble_input *input = corrected(core, raw);
  const bool stalled = input->time_us - core->time_us > LONGEST_STEP_US;
  const uint32_t dt_us = stalled ? 0 : input->time_us - core->time_us;
  const float dt_s = (float)dt_us * 1e-6f;
  core->time_us = input->time_us;
  core->since_sample_us += dt_us;
  const bool sample_due = core->since_sample_us >= TUMBLE_SAMPLE_PERIOD_US;
  tick(&core->phase_s, dt_s);
  tick(&core->since_beat_s, dt_s);
  tick(&core->since_thrust_s, dt_s);
  tick(&core->since_can_fly_s, dt_s);
  if (input->can_fly) {
    core->since_can_fly_s = 0.0f;
  }
  core->output.request = SUPERVISOR_LEAVE;

  obey_commands(core);
  sense(core, input, raw->gyro_rad_s, stalled, dt_s);
  advance_phase(core, input, sample_due, dt_s);
  if (core->phase == PHASE_THROWN || core->phase == PHASE_RECOVERING) {
    tumble_selector_step(&core->selector, &core->config, &core->estimator.motion, &core->flight.rotors,
                         &core->flight.law, is_flying(core));
  } else {
    tumble_selector_rest(&core->selector, &core->config, core->estimator.motion.q);
  }
  if (is_flying(core) && core->law_due) {
    drive_motors(core, 2.0f * dt_s);
  }
  core->law_due = !core->law_due;
  hold_supervisor(core);
  if (sample_due) {
    core->since_sample_us -= TUMBLE_SAMPLE_PERIOD_US;
    take_sample(core);
  }
}

void tumble_deselected(tumble_core *core) {
  if (is_active(core)) {
    abort_flight(core, REASON_STALLED);
    take_sample(core); /* no step will come to show the end, or to close the record */
  }
  core->seen_arm = core->port.arm;
  core->output.request = core->output.holds_supervisor ? SUPERVISOR_DISARM : SUPERVISOR_LEAVE;
  core->output.holds_supervisor = false;
}
