#include "retrace.h"

#include <string.h>

#include "sensors.h"

#define FAR_FROM_THE_GROUND_M 1000.0

void retrace_fly(const sim_retrace *flight, const sim_vehicle *vehicle, const sim_state *start, double *predicted) {
  sim_body body = {.state = *start};
  sim_state *s = &body.state;
  s->position_m[2] = FAR_FROM_THE_GROUND_M;
  for (int sample = 0; sample + 1 < flight->samples; sample++) {
    if (sample % flight->restart_every == 0) {
      memcpy(s->q, flight->motion + 7 * sample, sizeof s->q);
      memcpy(s->rate_rad_s, flight->motion + 7 * sample + 4, sizeof s->rate_rad_s);
    }
    if (flight->airspeed) {
      memcpy(s->q, (const double[4]){1, 0, 0, 0}, sizeof s->q);
      memcpy(s->velocity_m_s, flight->airspeed + 3 * sample, sizeof s->velocity_m_s);
    }
    for (int step = 0; step < RETRACE_STEPS; step++) {
      body_fly(&body, vehicle, flight->thrust_n + 4 * (RETRACE_STEPS * sample + step));
    }
    sensors_true_motion(&body, vehicle, predicted + 6 * sample);
  }
}
