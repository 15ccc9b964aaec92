#include "wind.h"

#include <math.h>

#include "random.h"

#define GUST_LASTS_S 2.0

/* Standard deviations, over the mean wind: along it, across it and upward. */
static const double GUST_SHARE[3] = {0.25, 0.25, 0.125};

void wind_start(sim_wind *wind, uint64_t seed) {
  wind->random = seed;
  for (int i = 0; i < 3; i++) {
    wind->gust[i] = gaussian(&wind->random);
  }
}

void wind_blow(sim_wind *wind, double mean_m_s, double velocity_m_s[3]) {
  const double share = WIND_PERIOD_MS * 0.001 / GUST_LASTS_S;
  for (int i = 0; i < 3; i++) {
    wind->gust[i] += -share * wind->gust[i] + sqrt(2 * share) * gaussian(&wind->random);
    velocity_m_s[i] = mean_m_s * ((i == 0) + GUST_SHARE[i] * wind->gust[i]);
  }
}
