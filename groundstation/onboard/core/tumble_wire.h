/* The one declaration of the numbers that cross the radio, beside the tables in tumble_tables.def.
 * Python reads it too: keep a number to a line. */
#pragma once

#define TUMBLE_VERSION 4
#define TUMBLE_STEP_PERIOD_US 1000u
#define TUMBLE_SAMPLE_PERIOD_US 10000u

#define TUMBLE_RECORD_SAMPLES 920 /* the lead, the longest fall and the longest measured window */
#define TUMBLE_SENSOR_ROWS 448    /* so many of them have a row of sensor readings */

/* What a law may have. Its recorded values are kept as half-precision floats, for so many samples from t = 0. */
#define TUMBLE_LAW_SLOTS 32
#define TUMBLE_LAW_STATE_BYTES 256
#define TUMBLE_LAW_RECORDS 4
#define TUMBLE_LAW_ROWS 500
#define TUMBLE_OWN_LAWS 4

/* What the record's header holds for a motor strength of one. */
#define TUMBLE_STRENGTH_SCALE 1000.0f

#define TUMBLE_HOP_COUNTDOWN_S 3.0f

#define TUMBLE_GYRO_LIMIT_RAD_S 34.0f

/* True thrust over expected. Beyond these the drone will not arm. */
#define TUMBLE_WEAKEST_MOTORS 0.73f
#define TUMBLE_STRONGEST_MOTORS 1.3f

typedef enum {
  REASON_NONE = 0,
  REASON_STOPPED = 1,
  REASON_BAD_SETTINGS = 2,
  REASON_NOT_STILL = 3,
  REASON_HEARTBEAT = 4,
  REASON_SUPERVISOR = 5,
  REASON_NOT_THROWN = 6,
  REASON_DROPPED = 7,
  REASON_WEAK_THROW = 8,
  REASON_IMPACT = 9,
  REASON_CAUGHT = 10,
  REASON_NO_RECOVERY = 11,
  REASON_TIPPED_OVER = 12,
  REASON_NO_LANDING = 13,
  REASON_NOT_FINITE = 14,
  REASON_STALLED = 15,
  REASON_OSCILLATED = 16,
  REASON_CEILING = 17,
  REASON_FLOOR = 18,
  REASON_WRONG_MOTORS = 19,
  REASON_OTHER_SETTINGS = 20,
  REASON_NONSENSE = 21,
  REASON_BARO_FROZEN = 22,
  REASON_BARO_JUMPING = 23,
  REASON_GYRO_BIAS = 24,
  REASON_GYRO_UNMEASURED = 25,
  REASON_ACC_OFFSET = 26,
  REASON_HEIGHT_IN_DOUBT = 27,
  REASON_HOP_UNASKED = 28,
  REASON_HOP_MOVED = 29,
  REASON_NO_LIFT = 30,
  REASON_HOP_TILTED = 31,
  REASON_HOP_SPUN = 32,
} tumble_reason;

/* The conditions for starting the rotors. */
typedef enum {
  NEED_NOTHING = 0,
  NEED_NO_BLOW = 1,
  NEED_LAUNCH_SPEED = 2,
  NEED_GRAVITY = 3,
  NEED_CLEAR_TIME = 4,
  NEED_ARM_REACH = 5,
  NEED_FREE_RISE = 6,
  NEED_UNBROKEN_FALL = 7,
} tumble_need;

typedef enum {
#define TUMBLE_FLAG(name, bit, ...) FLAG_##name = bit,
#include "tumble_tables.def"
} tumble_flag;
