/* What the parts of the flight core share. Body axes: x forward, y left, z up. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "tumble_math.h"

#define TUMBLE_VERSION 2
#define TUMBLE_MOTORS 4
#define TUMBLE_STABLE_RAD 0.26179939f /* 15° */

typedef uint8_t tumble_UINT8;
typedef uint16_t tumble_UINT16;
typedef int16_t tumble_INT16;
typedef float tumble_FLOAT;

typedef struct {
#define TUMBLE_SETTING(type, name, ...) tumble_##type name;
#include "tumble_tables.def"
} tumble_settings;

typedef struct {
#define TUMBLE_PORT(type, name, ...) tumble_##type name;
#include "tumble_tables.def"
} tumble_port;

typedef struct {
#define TUMBLE_LOG(type, name, ...) tumble_##type name;
#include "tumble_tables.def"
} tumble_sample;

typedef enum { LAW_TAU_B, LAW_TAU_1, LAW_TAU_2, LAW_TAU_SAT } tumble_law;
typedef enum { SELECT_SHORTEST, SELECT_PREDICTIVE, SELECT_HOLD } tumble_selection;

typedef enum {
  PHASE_IDLE,
  PHASE_ARMING, /* waiting for the firmware's supervisor */
  PHASE_ARMED,
  PHASE_THROWN,
  PHASE_RECOVERING,
  PHASE_HOVERING,
  PHASE_DESCENDING,
  PHASE_DONE,
  PHASE_ABORTED,
} tumble_phase;

typedef enum {
  REASON_NONE,
  REASON_STOPPED,
  REASON_BAD_SETTINGS,
  REASON_NOT_STILL,
  REASON_HEARTBEAT,
  REASON_SUPERVISOR,
  REASON_NOT_THROWN,
  REASON_DROPPED,
  REASON_WEAK_THROW,
  REASON_IMPACT,
  REASON_CAUGHT,
  REASON_NO_RECOVERY,
  REASON_TIPPED_OVER,
  REASON_NO_LANDING,
  REASON_NOT_FINITE,
  REASON_STALLED,
  REASON_OSCILLATED,
  REASON_CEILING,
  REASON_FLOOR,
  REASON_WRONG_MOTORS,
} tumble_reason;

typedef enum {
  FLAG_SIGMA_NEGATIVE = 1,
  FLAG_SATURATED = 2,    /* at any time since the sample before */
  FLAG_GYRO_CLIPPED = 4, /* likewise */
  FLAG_STILL = 8,
  FLAG_CLIMB_GUARD = 16, /* it has withheld torque from the law, since the sample before */
  FLAG_TAKEN_OVER = 32,   /* the landing began before the law had finished */
} tumble_flag;

/* The settings as latched on arming, with the thrust range that the firmware really gives. */
typedef struct {
  tumble_settings settings;
  vec3f inertia_kg_m2;
  float min_force_n, max_force_n;
} tumble_config;

static inline float tumble_weight_n(const tumble_config *config) { return config->settings.mass * TUMBLE_GRAVITY_M_S2; }

typedef struct {
  uint32_t time_us; /* wraps; the gyro's pace is not exactly 1 kHz, so steps are timed */
  vec3f gyro_rad_s;
  vec3f acc_g;
  float baro_m;
  bool can_arm, can_fly; /* the firmware supervisor's view */
} tumble_input;

typedef struct {
  quatf q;
  vec3f rate_rad_s;
  vec3f acceleration_rad_s2; /* from tumble_rotors; zero with the rotors off */
} tumble_motion;
