#include "supervisor.h"

#include <math.h>

void supervisor_boot(sim_supervisor *s, bool arms_itself) {
  *s = (sim_supervisor){
      .arms_itself = arms_itself, .tumble_check = 1, .preflight_limit_ms = 30000, .landed_limit_ms = 3000};
}

bool supervisor_can_fly(const sim_supervisor *s) { return s->state >= SUP_READY && s->state <= SUP_LANDED; }

bool supervisor_allows_motors(const sim_supervisor *s) { return s->state == SUP_ARMING || supervisor_can_fly(s); }

bool supervisor_request_arming(sim_supervisor *s, bool arm) {
  if (arm && !s->armed && s->state != SUP_PASSED) {
    return false;
  }
  s->armed = arm;
  return true;
}

void supervisor_setpoint(sim_supervisor *s, uint32_t now_ms, int priority) {
  if (priority < s->setpoint_priority) {
    return;
  }
  s->setpoint_priority = priority;
  s->setpoint_ms = now_ms;
}

/* The timer runs whether or not the check is masked. */
static bool looks_tumbled(sim_supervisor *s, uint32_t now_ms, const double a[3]) {
  if (s->impact_g > 0 && fabs(sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2]) - 1) > s->impact_g) {
    return true;
  }
  const bool weightless = fabs(a[0]) < 0.1 && fabs(a[1]) < 0.1 && fabs(a[2]) < 0.1;
  if (weightless || a[2] >= 0.5) {
    s->tilted_since_ms = 0;
  }
  if (a[2] >= 0.5) {
    return false;
  }
  if (s->tilted_since_ms == 0) {
    s->tilted_since_ms = now_ms;
  }
  return now_ms - s->tilted_since_ms > (a[2] < -0.2 ? 100u : 1000u);
}

static sim_supervisor_state next_state(const sim_supervisor *s, uint32_t now_ms) {
  const bool stop = s->stop_latched || s->stop_parameter || (s->keep_alive_ms && now_ms - s->keep_alive_ms >= 1000);
  const bool flying = s->thrust_ms && now_ms - s->thrust_ms < 2000;
  const uint32_t setpoint_age_ms = now_ms - s->setpoint_ms, state_ms = now_ms - s->entered_ms;
  switch (s->state) {
    case SUP_NOT_PASSED:
      return stop ? SUP_CUT : s->tumbled ? SUP_NOT_PASSED : SUP_PASSED;
    case SUP_PASSED:
      return stop ? SUP_CUT : s->tumbled ? SUP_NOT_PASSED : s->armed ? SUP_ARMING : SUP_PASSED;
    case SUP_ARMING:
      return stop ? SUP_CUT : s->tumbled || !s->armed ? SUP_NOT_PASSED : SUP_READY;
    case SUP_READY:
      if (stop) {
        return SUP_CUT;
      }
      if (s->tumbled || !s->armed || state_ms > s->preflight_limit_ms) {
        return SUP_NOT_PASSED;
      }
      return flying ? SUP_FLYING : SUP_READY;
    case SUP_FLYING:
      if (stop || setpoint_age_ms > 2000) {
        return SUP_CUT;
      }
      if (s->tumbled) {
        return SUP_CRASHED;
      }
      if (!s->armed) {
        return SUP_RESET;
      }
      return setpoint_age_ms > 500 ? SUP_LEVEL_OUT : flying ? SUP_FLYING : SUP_LANDED;
    case SUP_LEVEL_OUT:
      if (stop || s->tumbled || setpoint_age_ms > 2000) {
        return SUP_CUT;
      }
      return setpoint_age_ms > 500 ? SUP_LEVEL_OUT : SUP_FLYING;
    case SUP_LANDED:
      return !s->armed || state_ms > s->landed_limit_ms ? SUP_RESET : flying ? SUP_FLYING : SUP_LANDED;
    case SUP_CRASHED:
      return !s->crashed && !s->tumbled ? SUP_NOT_PASSED : stop ? SUP_LOCKED : SUP_CRASHED;
    case SUP_RESET:
      return SUP_NOT_PASSED;
    default:
      return SUP_LOCKED;
  }
}

void supervisor_step(sim_supervisor *s, uint32_t now_ms, const double acc_g[3], bool above_idle) {
  const uint32_t tick_ms = now_ms - s->tick_origin_ms;
  if (tick_ms % 10 == 0 && supervisor_can_fly(s)) {
    supervisor_setpoint(s, now_ms, PRIORITY_HIGH_LEVEL);
  }
  if (tick_ms % 40 != 0) {
    return;
  }
  if (above_idle) {
    s->thrust_ms = now_ms;
  }
  s->tumbled = looks_tumbled(s, now_ms, acc_g) && s->tumble_check;

  const sim_supervisor_state next = next_state(s, now_ms);
  if (next != s->state) {
    s->state = next;
    s->entered_ms = now_ms;
    if (next == SUP_CRASHED) {
      s->crashed = true;
    }
    if (!supervisor_allows_motors(s)) {
      s->armed = s->arms_itself && next == SUP_PASSED;
    }
  }
  s->info = (uint16_t)((s->state == SUP_PASSED) | s->armed << 1 | s->arms_itself << 2 | supervisor_can_fly(s) << 3 |
                       (s->state == SUP_FLYING || s->state == SUP_LEVEL_OUT) << 4 | s->tumbled << 5 |
                       (s->state == SUP_LOCKED) << 6 | s->crashed << 7);
}
