/* One virtual Crazyflie in a field: the body, its firmware, and the flight core inside that. */
#pragma once

#include "power.h"
#include "sensors.h"
#include "supervisor.h"
#include "truth.h"
#include "wind.h"

#define SIM_OUT_OF_TREE_CONTROLLER 6

typedef struct {
  sim_vehicle vehicle;
  sim_body body;
  sim_wind wind;
  sim_sensors sensors;
  sim_power power;
  sim_supervisor supervisor;
  sim_truth truth;
  uint32_t time_ms;        /* the firmware's clock, which stamps the log */
  uint32_t tick_origin_ms; /* the `time_ms` from which the wind, the sensors and the core count their ticks */

  /* A hand's motion: rows of world acceleration and body rate, one a millisecond. */
  const double *script;
  int script_rows;
  bool in_hand, lets_go;

  bool has_module, sends_heartbeat; /* the latter stands in for a station */
  uint8_t controller, override_enabled, saved_tumble_check;
  uint32_t idle_duty;
  uint16_t override_duty[4];
  bool is_halted; /* after a failed self-test, the firmware starts neither its sensors nor its stabilizer */
  bool starts_propeller_test;
  uint32_t propeller_test_ms; /* that remain */
  bool holds_supervisor;
  uint32_t busy_us; /* from the latest gyro sample until the processor is free */
  tumble_core core;
} sim_world;

/* Power-cycles the drone where it is, with a full battery. */
void world_boot(sim_world *world, uint64_t seed);
void world_run(sim_world *world, int duration_ms);

/* Runs until the core reaches `phase` or a later one. False if the time ran out first. */
bool world_run_until(sim_world *world, int phase, int limit_ms);
