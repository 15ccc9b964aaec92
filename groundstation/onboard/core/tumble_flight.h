/* Everything between the rotors' start and their stop: who flies, and what the motors get. */
#pragma once

#include "tumble_guard.h"
#include "tumble_hop.h"
#include "tumble_landing.h"
#include "tumble_laws.h"
#include "tumble_limits.h"

/* All zero when armed. */
typedef struct {
  tumble_law_memory law;
  tumble_drift drift;
  tumble_rotors rotors;
  tumble_forces forces;
  tumble_guard guard;
  tumble_limits limits;
  tumble_witness witness;
  tumble_landing landing;
  float release_altitude_m, flown_s, thrust_trim_m_s2, asked_lift_g;
  bool is_on_ground; /* a hop has yet to lift off */
} tumble_flight;

typedef struct {
  float force_n[TUMBLE_MOTORS];
  uint8_t flags; /* of tumble_flag */
  bool finite;   /* if not, the forces are not to be used */
} tumble_drive;

/* Above the place of release. A hop counts from the height at which it hovers. */
static inline float tumble_flight_height_m(const tumble_flight *flight, const tumble_estimator *estimator) {
  return estimator->altitude_m - flight->release_altitude_m;
}

/* The law under test gives the torque, and we give the thrust. */
tumble_drive tumble_fly_law(tumble_flight *flight, const tumble_config *config, const tumble_estimator *estimator,
                            float sigma, bool hovering, float dt_s);

/* From the ground to the hop's height, where it holds still but for the doublet. */
tumble_drive tumble_fly_hop(tumble_flight *flight, const tumble_config *config, const tumble_estimator *estimator,
                            tumble_doublet doublet, float dt_s);

tumble_drive tumble_fly_landing(tumble_flight *flight, const tumble_config *config, const tumble_estimator *estimator,
                                float dt_s);
