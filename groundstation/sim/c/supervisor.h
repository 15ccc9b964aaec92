/* The behaviour of firmware 2026.08's supervisor and commander, for brushed motors. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef enum {
  SUP_NOT_PASSED,
  SUP_PASSED,
  SUP_ARMING,
  SUP_READY,
  SUP_FLYING,
  SUP_LEVEL_OUT,
  SUP_LANDED,
  SUP_RESET,
  SUP_CUT,
  SUP_LOCKED,
  SUP_CRASHED,
} sim_supervisor_state;

enum {
  PRIORITY_HIGH_LEVEL = 1,
  PRIORITY_RADIO = 2,
  PRIORITY_EXTERNAL = 3
};

typedef struct {
  sim_supervisor_state state;
  bool arms_itself, armed, crashed, tumbled, stop_latched;
  uint8_t tumble_check, stop_parameter;
  uint16_t preflight_limit_ms, landed_limit_ms, info;
  float impact_g;
  int setpoint_priority;
  /* Times of the latest such event; zero for never. */
  uint32_t setpoint_ms, keep_alive_ms, thrust_ms, tilted_since_ms, entered_ms;
  uint32_t tick_origin_ms; /* its periodic checks are counted from this time */
} sim_supervisor;

void supervisor_boot(sim_supervisor *supervisor, bool arms_itself);
void supervisor_step(sim_supervisor *supervisor, uint32_t now_ms, const double acc_g[3], bool above_idle);
void supervisor_setpoint(sim_supervisor *supervisor, uint32_t now_ms, int priority);
bool supervisor_request_arming(sim_supervisor *supervisor, bool arm);
bool supervisor_can_fly(const sim_supervisor *supervisor);
bool supervisor_allows_motors(const sim_supervisor *supervisor);
