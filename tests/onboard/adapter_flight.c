/* One throw through the real adapter, with the simulator's parts standing in for the firmware.
 * As on a real drone, the clock ticks 84 times in 85 microseconds. Its low 32 bits wrap in flight. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fake_firmware.h"
#include "stock_vehicle.h"
#include "world.h"

extern const fake_entry fake_params[], fake_logs[];
uint8_t tumbleCheckEnabled = 1;

static sim_body body = {.state = {.position_m = {0, 0, 1.2}, .q = {1, 0, 0, 0}}};
static sim_power power = {.charge = 1, .battery_v = 4.2, .smooth_battery_v = 4.2};
static sim_sensors sensors;
static sim_supervisor supervisor;
static const MemoryHandlerDef_t *memory;
static uint32_t now_ms, deselect_ms, slow_step_ms;

void memoryRegisterHandler(const MemoryHandlerDef_t *handler) { assert(!memory), memory = handler; }
void commanderSetSetpoint(setpoint_t *setpoint, int priority) { supervisor_setpoint(&supervisor, now_ms, priority); }
void commanderRelaxPriority(void) { supervisor.setpoint_priority = PRIORITY_HIGH_LEVEL; }
float pmGetBatteryVoltage(void) { return power.battery_v; }
bool supervisorCanArm(void) { return supervisor.state == SUP_PASSED; }
bool supervisorCanFly(void) { return supervisor_can_fly(&supervisor); }
bool supervisorRequestArming(bool arm) { return supervisor_request_arming(&supervisor, arm); }

/* A step takes 170 µs, but the one at `slow_step_ms` takes 3400 µs. The adapter reads the clock at both its ends. */
uint64_t usecTimestamp(void) {
  static uint64_t ticks = (1ull << 32) - 1000000;
  ticks += (now_ms == slow_step_ms ? 3400 : 170) * 84 / 85;
  return ticks;
}

static void *find(const fake_entry *entry, const char *name) {
  while (strcmp(entry->name, name)) {
    entry++;
  }
  return entry->address;
}

static bool leds[] = {[LED_BLUE_L] = true, [LED_GREEN_R] = false};
static int live_ms, flashes, stray_flashes;

static bool is_live(void) {
  const uint8_t phase = *(uint8_t *)find(fake_params, "phase");
  return tumble_phase_is_armed(phase);
}

void ledSet(led_t led, bool value) {
  if (led == LED_GREEN_R && value && !leds[led]) {
    *(is_live() ? &flashes : &stray_flashes) += 1;
  }
  leds[led] = value;
}

static uint16_t logged_seq(uint32_t timestamp) {
  const logByFunction_t *seq = find(fake_logs, "seq");
  return seq->acquireUInt16(timestamp, seq->data);
}

static void step(void) {
  static control_t control;
  double share[4], thrust_n[4];
  sensors_read(&sensors, &body, &vehicle, ++now_ms);
  supervisor.tumble_check = tumbleCheckEnabled;
  supervisor_step(&supervisor, now_ms, sensors.acc_g, power.duty[0] > 0);
  const double *gyro = sensors.gyro_deg_s, *acc = sensors.acc_g;
  const uint64_t true_us = (1ull << 32) - 4000000 + now_ms * 1000;
  const sensorData_t data = {
      {gyro[0], gyro[1], gyro[2]}, {acc[0], acc[1], acc[2]}, {sensors.baro_m}, true_us * 84 / 85};
  ++*(uint8_t *)find(fake_params, "beat");
  if (now_ms == 1500) {
    *(uint16_t *)find(fake_params, "arm") = 1;
  }
  const bool is_busy = now_ms > slow_step_ms && now_ms <= slow_step_ms + 2;
  if (now_ms < deselect_ms && !is_busy) {
    controllerOutOfTree(&control, NULL, &data, NULL, now_ms);
  }
  assert(control.controlMode == controlModeForce);
  live_ms += is_live();

  const bool powered = supervisor_allows_motors(&supervisor) && now_ms < deselect_ms;
  for (int i = 0; i < 4; i++) {
    share[i] = powered ? control.normalizedForces[i] : 0;
  }
  power_distribute(&power, share, 0);
  power_drive(&power, &vehicle, thrust_n);
  const double turning = now_ms > 2000 && now_ms <= 2600, pushing = now_ms > 3500; /* held inverted between */
  const double hand[6] = {0, 0, 30 * pushing, 5 * turning + 6 * pushing, -9 * pushing, 4 * pushing};
  if (now_ms <= 3700) {
    body_carry(&body, &vehicle, thrust_n, hand);
  } else {
    body_fly(&body, &vehicle, thrust_n);
  }
}

/* The app task's sleep is where the rest of the drone runs. */
void vTaskDelay(uint32_t ms) {
  const uint32_t block_ms = now_ms + 1;
  const uint16_t at_block_start = logged_seq(block_ms);
  while (ms--) {
    step();
  }
  assert(logged_seq(block_ms) == at_block_start); /* however long a block is interrupted */
  if (now_ms < 20000) {
    return;
  }

  tumble_record_header header;
  uint8_t bytes[255];
  assert(memory->read(0, 0, sizeof header, (uint8_t *)&header) && !memory->read(0, 0, 25, bytes));
  tumble_timing timing;
  assert(memory->read(0, TUMBLE_TIMING_AT, sizeof timing, (uint8_t *)&timing));
  printf(
      "phase %d, reason %d, crossed %d, upright %d, tumble check %d, supervisor %d, priority %d, "
      "live %d ms, %d flashes, %d astray, green %d, blue %d, longest %u us, missed %u, samples in 20 s %d\n",
      *(uint8_t *)find(fake_params, "phase"), header.reason, header.stabilization_s > 0, fabs(body.state.q[0]) > 0.999,
      tumbleCheckEnabled, supervisor.info, supervisor.setpoint_priority, live_ms, flashes, stray_flashes,
      leds[LED_GREEN_R], leds[LED_BLUE_L], timing.longest_step_us, timing.missed_steps, logged_seq(now_ms));
  exit(0);
}

int main(int count, char **arguments) {
  assert(count == 3);
  deselect_ms = (uint32_t)atoi(arguments[1]);
  slow_step_ms = (uint32_t)atoi(arguments[2]);
  sensors_boot(&sensors, &body, &vehicle, 1);
  supervisor_boot(&supervisor, false);
  supervisor_setpoint(&supervisor, 1, PRIORITY_RADIO);
  uint32_t *calibration_date = find(fake_params, "calDate");
  *calibration_date = 20260101; /* stored parameters are loaded first */
  controllerOutOfTreeInit();
  controllerOutOfTreeInit();
  assert(*calibration_date == 20260101);
  appMain();
}
