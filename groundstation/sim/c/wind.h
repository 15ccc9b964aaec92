/* A mean wind along the world's x axis, with gusts. It is the same at every place and height. */
#pragma once

#include <stdint.h>

#define WIND_PERIOD_MS 10

typedef struct {
  uint64_t random;
  double gust[3]; /* each of unit variance */
} sim_wind;

void wind_start(sim_wind *wind, uint64_t seed);

/* Call every WIND_PERIOD_MS. Gives the air's velocity. */
void wind_blow(sim_wind *wind, double mean_m_s, double velocity_m_s[3]);
