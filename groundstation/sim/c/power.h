/* From a normalised force to a rotor's thrust: dead band, battery compensation, 8-bit duty, sag. */
#pragma once

#include <stdint.h>

#include "body.h"

#define SIM_DEAD_BAND_SHARE (0.01282 / 0.12)

typedef struct {
  double charge; /* 1 is full */
  double battery_v, smooth_battery_v;
  double asked_share[4], asked_v[4]; /* kept, since a command lasts two steps or more */
  uint16_t duty[4];
  double driven_s[4]; /* since each motor was last off */
} sim_power;

/* The default propellers' thrust against motor voltage, over its value at a full command.
 * Other vehicles scale the same curve. */
double power_thrust_share(double volts);

/* Sets `duty` as the firmware's power distribution would. */
void power_distribute(sim_power *power, const double force_share[4], uint32_t idle_duty);

/* The thrust that each rotor tends to at the present duty. Drains the battery by one step. */
void power_drive(sim_power *power, const sim_vehicle *vehicle, double thrust_n[4]);
