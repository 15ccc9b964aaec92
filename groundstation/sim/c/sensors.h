/* The IMU and barometer as the firmware presents them, and its stock attitude estimate. */
#pragma once

#include <stdint.h>

#include "body.h"

#define SENSORS_HISTORY 32 /* steps; more than the longest loop delay */

typedef struct {
  double b0, a1, a2, memory[3][2];
} sim_filter;

typedef struct {
  uint64_t random;
  double gyro_bias_deg_s[3], acc_bias_g[3], baro_drift_m;
  double acc_gain; /* the firmware's, for this boot */
  double history[SENSORS_HISTORY][6];
  uint32_t readings;
  sim_filter gyro_filter, acc_filter;
  double gyro_deg_s[3], acc_g[3], baro_m;
  double stock_q[4];
  uint32_t spike_reading, readings_since_throw; /* of the barometer */
  bool is_thrown, baro_is_frozen;
} sim_sensors;

/* Draws this boot's biases, and settles the filters on the body's present state. */
void sensors_boot(sim_sensors *sensors, const sim_body *body, const sim_vehicle *vehicle, uint64_t seed);
void sensors_read(sim_sensors *sensors, const sim_body *body, const sim_vehicle *vehicle, uint32_t time_ms);

/* The barometer's faults begin as the drone is thrown. Its step ends when a hand takes it again. */
void sensors_note_throw(sim_sensors *sensors, const sim_vehicle *vehicle);
void sensors_note_hand(sim_sensors *sensors);

/* The body rate, then the specific force in g at the sensor. */
void sensors_true_motion(const sim_body *body, const sim_vehicle *vehicle, double motion[6]);
