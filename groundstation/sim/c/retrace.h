/* Flies the body along a recorded flight under its recorded commands, to see how well a vehicle explains it. */
#pragma once

#include "body.h"

#define RETRACE_STEPS 10 /* between samples */

typedef struct {
  int samples;
  const double *thrust_n; /* four for each step: what the rotors tend to */
  const double *motion;   /* for each sample: the measured attitude and rate */
  int restart_every;      /* samples, after which it is put back on the measured motion */
  const double *airspeed; /* three for each sample, in body axes; or NULL, and it follows from the forces */
} sim_retrace;

/* Gives six numbers for each sample after the first: the rate, and the specific force at the sensor in g. */
void retrace_fly(const sim_retrace *flight, const sim_vehicle *vehicle, const sim_state *start, double *predicted);
