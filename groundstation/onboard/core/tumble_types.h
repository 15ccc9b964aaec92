/* What the parts of the flight core share. Body axes: x forward, y left, z up. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "tumble_math.h"
#include "tumble_phase.h"
#include "tumble_wire.h"

#define TUMBLE_MOTORS 4
#define TUMBLE_STABLE_RAD 0.26179939f /* 15° */

typedef uint8_t tumble_UINT8;
typedef uint16_t tumble_UINT16;
typedef uint32_t tumble_UINT32;
typedef int16_t tumble_INT16;
typedef float tumble_FLOAT;

typedef struct {
#define TUMBLE_SETTING(type, name, ...) tumble_##type name;
#include "tumble_tables.def"
  uint32_t lawSource;           /* which of a lab's own laws, by the CRC-32 of its file */
  float slot[TUMBLE_LAW_SLOTS]; /* the chosen law's own settings, in their order */
} tumble_settings;

typedef struct {
#define TUMBLE_PORT(type, name, ...) tumble_##type name;
#include "tumble_tables.def"
} tumble_port;

typedef struct {
#define TUMBLE_LOG(type, name, ...) tumble_##type name;
#include "tumble_tables.def"
} tumble_sample;

typedef struct {
#define TUMBLE_CORRECTION(name, ...) float name;
#include "tumble_tables.def"
  uint32_t calDate; /* as 20261220 */
} tumble_calibration;

/* The condition that a throw did not meet. */
typedef struct {
  uint32_t need; /* a tumble_need */
  float reached, needed;
} tumble_shortfall;

typedef enum {
  LAW_TAU_B,
  LAW_TAU_1,
  LAW_TAU_2,
  LAW_TAU_SAT,
  LAW_LEE,
  LAW_TILT_FIRST,
  LAW_PID,
  LAW_SHAPE,
  LAW_OWN
} tumble_law_number;
typedef enum {
  SELECT_SHORTEST,
  SELECT_PREDICTIVE,
  SELECT_HOLD
} tumble_selection;

typedef struct tumble_law tumble_law;
typedef struct {
  const tumble_law *law[TUMBLE_OWN_LAWS];
} tumble_own_laws;

/* The settings as latched on arming, with the thrust range that the firmware really gives. */
typedef struct {
  tumble_settings settings;
  const tumble_law *law;
  vec3f inertia_kg_m2;
  float min_force_n, max_force_n;
} tumble_config;

static inline bool tumble_gyro_is_clipped(vec3f rate_rad_s) {
  return greatest(fabsf(rate_rad_s.x), greatest(fabsf(rate_rad_s.y), fabsf(rate_rad_s.z))) > TUMBLE_GYRO_LIMIT_RAD_S;
}

static inline float tumble_weight_n(const tumble_config *config) { return config->settings.mass * TUMBLE_GRAVITY_M_S2; }

static inline float tumble_tilt_lever_m(const tumble_config *config) {
  return config->settings.armLength * 0.70710678f;
}

typedef struct {
  uint32_t time_us; /* wraps; the gyro's pace is not exactly 1 kHz, so steps are timed */
  vec3f gyro_rad_s;
  vec3f acc_g;
  float baro_m, battery_v;
  bool can_arm, can_fly; /* the firmware supervisor's view */
} tumble_input;

typedef struct {
  quatf q;
  vec3f rate_rad_s;
  vec3f acceleration_rad_s2; /* from tumble_rotors; zero with the rotors off */
} tumble_motion;
