/* The flight core: sensor numbers in, motor forces out. No heap, globals or firmware headers. */
#pragma once

#include "tumble_detector.h"
#include "tumble_flight.h"
#include "tumble_health.h"
#include "tumble_recorder.h"
#include "tumble_selector.h"

typedef enum {
  SUPERVISOR_LEAVE,
  SUPERVISOR_ARM,
  SUPERVISOR_DISARM
} tumble_supervisor_request;

typedef struct {
  float force_n[TUMBLE_MOTORS];
  tumble_supervisor_request request;
  bool holds_supervisor; /* while true, mask the tumble check and keep the setpoint fresh */
} tumble_output;

/* What the log group shows: one consistent sample, and whose it is. */
typedef struct {
  tumble_sample sample;
  uint16_t flight;
} tumble_snapshot;

/* Cleared on arming. */
typedef struct {
  tumble_detector detector;
  bool is_hop, arm_requested;
  float steady_s, error_rad, error_time_s;
  uint32_t start_us;
} tumble_trial;

typedef struct {
  /* The host lets the radio write these three at any time. */
  tumble_settings settings;
  tumble_port port;
  tumble_calibration calibration;
  /* The host reads these after each step. */
  tumble_snapshot snapshot;
  tumble_output output;

  tumble_own_laws own_laws;
  tumble_config config;
  tumble_calibration used_calibration;
  tumble_input input; /* as corrected; kept here to spare the stack */
  tumble_estimator estimator;
  tumble_health health;
  tumble_hop_gate hop_gate;
  tumble_selector selector;
  tumble_trial trial;
  tumble_flight flight;
  tumble_phase phase;
  float dead_band_n, armed_altitude_m, armed_baro_m;
  float phase_s, since_beat_s, since_thrust_s, since_can_fly_s;
  uint32_t time_us, since_sample_us;
  uint16_t seen_arm;
  uint8_t seen_beat, sample_flags;
  bool law_due;
  tumble_recorder recorder;
} tumble_core;

/* The firmware gives a motor nothing under `dead_band_n`, and at most `full_thrust_n`.
 * It keeps `calibration`, which the firmware has loaded by then. */
void tumble_init(tumble_core *core, float dead_band_n, float full_thrust_n);

/* For a simulator, which loads a lab's laws as it runs. In firmware they are built in. */
void tumble_set_own_laws(tumble_core *core, const tumble_own_laws *own);

/* Call for each gyro sample, at about 1 kHz. The law runs on every second call. */
void tumble_step(tumble_core *core, const tumble_input *input);

/* Call instead while another controller is selected: ends any flight and hands everything back. */
void tumble_deselected(tumble_core *core);
