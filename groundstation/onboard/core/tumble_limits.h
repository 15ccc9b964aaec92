/* The space that the law under test must keep to. Heights are from the place of release. */
#pragma once

#include "tumble_forces.h"
#include "tumble_witness.h"

/* All zero when the rotors start. */
typedef struct {
  float swing_rad_s, swinging_s, tipped_s, room_below_m;
} tumble_limits;

/* How high it would coast, with the thrust taken away now. */
float tumble_apex_m(float height_m, float climb_m_s);

/* Why the landing controller must take over now, or REASON_NONE. `recovered` is true in the hover. */
tumble_reason tumble_limits_check(tumble_limits *limits, const tumble_estimator *estimator, const tumble_forces *forces,
                                  float height_m, bool recovered, float dt_s);

/* The climb guard: the most that any motor may give, whoever is flying. It is less for a drone that is
 * bound too high, or `should_sink` faster than it does. */
float tumble_most_force_n(const tumble_witness *witness, const tumble_config *config, const tumble_estimator *estimator,
                          const tumble_forces *forces, float height_m, bool should_sink);
