/* Joins the flight core to Crazyflie firmware 2026.08, as an out-of-tree controller and app.
 * It converts and forwards; every decision is the core's. */
#include "autoconf.h" /* first: controller.h hides the out-of-tree interface without it */

#if !defined(CONFIG_CONTROLLER_OOT) || !defined(CONFIG_APP_ENABLE)
#error "The tumble module needs CONFIG_CONTROLLER_OOT=y and CONFIG_APP_ENABLE=y"
#endif
#if !defined(CONFIG_APP_PRIORITY) || CONFIG_APP_PRIORITY < 1
#error "The tumble module needs CONFIG_APP_PRIORITY=1 or more, or a late setpoint cuts the motors in flight"
#endif
#if !defined(CONFIG_MOTORS_REQUIRE_ARMING)
#error "The tumble module needs CONFIG_MOTORS_REQUIRE_ARMING=y, or the firmware arms itself"
#elif CONFIG_MOTORS_DEFAULT_IDLE_THRUST != 0
#error "The tumble module needs CONFIG_MOTORS_DEFAULT_IDLE_THRUST=0, or the rotors turn in the hand"
#endif
#if !defined(CONFIG_PLATFORM_CF2) || !defined(CONFIG_ENABLE_THRUST_BAT_COMPENSATED)
#error "The tumble module needs CONFIG_PLATFORM_CF2=y and CONFIG_ENABLE_THRUST_BAT_COMPENSATED=y, for thrust in newtons"
#endif

#include "FreeRTOS.h"
#include "task.h"

#include "app.h"
#include "commander.h"
#include "controller.h"
#include "led.h"
#include "log.h"
#include "mem.h"
#include "param.h"
#include "platform_defaults.h"
#include "pm.h"
#include "stm32fxxx.h"
#include "supervisor.h"
#include "usec_time.h"

#include "tumble.h"

#define RAD_PER_DEG 0.017453293f
#define APP_PERIOD_MS 50
#define FLASH_PERIODS 2 /* on, and as many off: five flashes a second */
#define TIMER_MHZ 84

/* Behind supervisor.tmblChckEn. It is in no header, and paramSetInt() could block this loop. */
extern uint8_t tumbleCheckEnabled;

static tumble_core core;
static volatile bool stepped, holding;

static uint32_t record_size(const uint8_t id) { return TUMBLE_RECORD_BYTES; }

static bool record_read(const uint8_t id, const uint32_t address, const uint8_t length, uint8_t *bytes) {
  /* The firmware passes the client's length unchecked, with room for one sample. */
  return length <= sizeof(tumble_sample) && tumble_recorder_read(&core.recorder, address, length, bytes);
}

static const MemoryHandlerDef_t record_memory = {.type = MEM_TYPE_APP, .getSize = record_size, .read = record_read};

/* Runs again on each switch back to this controller, when registering a memory would assert. */
void controllerOutOfTreeInit(void) {
  if (core.port.version != 0) {
    return;
  }
  tumble_init(&core, THRUST_MIN, THRUST_MAX);
  memoryRegisterHandler(&record_memory);
}

bool controllerOutOfTreeTest(void) { return true; }

static void serve_supervisor(void) {
  static uint8_t saved_tumble_check;
  const bool holds = core.output.holds_supervisor;
  if (core.output.request != SUPERVISOR_LEAVE) {
    supervisorRequestArming(core.output.request == SUPERVISOR_ARM);
  }
  if (holds && !holding) {
    saved_tumble_check = tumbleCheckEnabled;
  }
  if (holds || holding) {
    tumbleCheckEnabled = holds ? 0 : saved_tumble_check;
  }
  holding = holds;
}

/* Firmware 2026.08 divides its 84 MHz timer by 85, so its "microseconds" are 1.2 % long. Taken as
 * they are, they would cost 4° of attitude a turn. Reading the divider also suits a mended firmware. */
static uint32_t true_time_us(uint64_t timestamp) { return (uint32_t)(timestamp * (TIM7->PSC + 1u) / TIMER_MHZ); }

/* The duration includes any interrupt that comes during the step. */
static void timed_step(const tumble_input *input) {
  const uint32_t interval_us = input->time_us - core.time_us;
  const uint32_t began = (uint32_t)usecTimestamp();
  tumble_step(&core, input);
  const uint32_t ticks = (uint32_t)usecTimestamp() - began;
  tumble_recorder_note_step(&core.recorder, core.phase, interval_us, true_time_us(ticks));
}

void controllerOutOfTree(control_t *control, const setpoint_t *setpoint, const sensorData_t *sensors,
                         const state_t *state, const stabilizerStep_t step) {
  const tumble_input input = {
      .time_us = true_time_us(sensors->interruptTimestamp),
      .gyro_rad_s = v_scale((vec3f){sensors->gyro.x, sensors->gyro.y, sensors->gyro.z}, RAD_PER_DEG),
      .acc_g = {sensors->acc.x, sensors->acc.y, sensors->acc.z},
      .baro_m = sensors->baro.asl,
      .battery_v = pmGetBatteryVoltage(),
      .can_arm = supervisorCanArm(),
      .can_fly = supervisorCanFly()};
  stepped = true;
  timed_step(&input);
  serve_supervisor();
  control->controlMode = controlModeForce;
  for (int motor = 0; motor < TUMBLE_MOTORS; motor++) {
    control->normalizedForces[motor] = core.output.force_n[motor] / THRUST_MAX;
  }
}

/* The front right green LED is otherwise dark, and the rear left blue one lit. They flash, and do not
 * just shine, so that a task that has hung cannot go on saying "armed". */
static void show_armed(void) {
  static uint32_t periods;
  if (tumble_phase_is_armed(core.port.phase)) {
    const bool lit = periods++ / FLASH_PERIODS % 2 == 0;
    ledSet(LED_GREEN_R, lit);
    ledSet(LED_BLUE_L, lit);
  } else if (periods) {
    ledSet(LED_GREEN_R, false);
    ledSet(LED_BLUE_L, true);
    periods = 0;
  }
}

/* The commander's calls can wait on a lock, so they are made here and not in the controller. */
void appMain(void) {
  static setpoint_t null_setpoint;
  bool feeding = false;
  for (;;) {
    vTaskDelay(M2T(APP_PERIOD_MS));
    taskENTER_CRITICAL();
    if (!stepped) {
      tumble_deselected(&core);
      serve_supervisor();
    }
    stepped = false;
    taskEXIT_CRITICAL();
    show_armed();

    /* Above the radio's priority: one setpoint from a client that has left would otherwise go
     * stale and lock the drone as the rotors start. */
    if (holding) {
      commanderSetSetpoint(&null_setpoint, COMMANDER_PRIORITY_EXTRX);
      feeding = true;
    } else if (feeding) {
      commanderRelaxPriority();
      feeding = false;
    }
  }
}

/* The controller can interrupt the log worker in mid-block. A block's variables share one
 * timestamp, so copying the snapshot when that changes keeps them all from one sample. */
static tumble_snapshot logged;

static void refresh_logged(uint32_t timestamp) {
  static uint32_t logged_at;
  if (timestamp == logged_at) {
    return;
  }
  logged_at = timestamp;
  taskENTER_CRITICAL();
  logged = core.snapshot;
  taskEXIT_CRITICAL();
}

#define DEFINE_ACQUIRE(type)                                             \
  static tumble_##type acquire_##type(uint32_t timestamp, void *field) { \
    refresh_logged(timestamp);                                           \
    return *(const tumble_##type *)field;                                \
  }
DEFINE_ACQUIRE(UINT8)
DEFINE_ACQUIRE(UINT16)
DEFINE_ACQUIRE(INT16)
#define ACQUIRE_UINT8 .acquireUInt8 = acquire_UINT8
#define ACQUIRE_UINT16 .acquireUInt16 = acquire_UINT16
#define ACQUIRE_INT16 .acquireInt16 = acquire_INT16

static logByFunction_t log_flight = {ACQUIRE_UINT16, .data = &logged.flight};
#define TUMBLE_LOG(type, name, ...) static logByFunction_t log_##name = {ACQUIRE_##type, .data = &logged.sample.name};
#include "tumble_tables.def"

LOG_GROUP_START(tumble)
#define TUMBLE_LOG(type, name, ...) LOG_ADD_BY_FUNCTION(LOG_##type, name, &log_##name)
#include "tumble_tables.def"
LOG_ADD_BY_FUNCTION(LOG_UINT16, flight, &log_flight)
LOG_ADD(LOG_UINT8, sensorFault, &core.port.sensorFault)
LOG_ADD(LOG_UINT8, takeover, &core.recorder.header.takeover)
LOG_ADD(LOG_UINT8, reason, &core.recorder.header.reason)
LOG_GROUP_STOP(tumble)

#define ACCESS_WRITABLE 0
#define ACCESS_READ_ONLY PARAM_RONLY

PARAM_GROUP_START(tumble)
#define TUMBLE_SETTING(type, name, ...) PARAM_ADD(PARAM_##type, name, &core.settings.name)
#define TUMBLE_SLOT(number) PARAM_ADD(PARAM_FLOAT, slot##number, &core.settings.slot[number])
#define TUMBLE_PORT(type, name, access, ...) PARAM_ADD(PARAM_##type | ACCESS_##access, name, &core.port.name)
#define TUMBLE_CORRECTION(name, ...) PARAM_ADD(PARAM_FLOAT | PARAM_PERSISTENT, name, &core.calibration.name)
#include "tumble_tables.def"
PARAM_ADD(PARAM_UINT32 | PARAM_PERSISTENT, calDate, &core.calibration.calDate)
PARAM_ADD(PARAM_UINT32, lawSource, &core.settings.lawSource)
PARAM_GROUP_STOP(tumble)
