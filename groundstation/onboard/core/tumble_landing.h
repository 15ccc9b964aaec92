/* Our own controller. It moves away from the thrower, brakes and descends, and never flies back.
 * Its gains are fixed, and it learns the motors' strength and any steady torque as it flies. */
#pragma once

#include "tumble_drift.h"
#include "tumble_forces.h"

/* All zero when it takes over. */
typedef struct {
  vec2f outward; /* a unit vector away from the thrower */
  float way_left_m;
  float time_left_s; /* until it should be on the ground */
  vec2f lean;        /* level thrust over upward thrust, in world axes */
  float yaw_rate_rad_s;
} tumble_landing;

/* Call as it takes over. */
void tumble_landing_begin(tumble_landing *landing, const tumble_drift *drift, float height_m,
                          const tumble_settings *settings);

/* Whether it would come down on the thrower, and should move aside first. It does not wait for long. */
bool tumble_landing_is_overhead(const tumble_landing *landing, float height_m);

/* Chooses the lean. `height_m` is from the place of release; `excess_sink_m_s` is beyond the descent's own. */
void tumble_landing_steer(tumble_landing *landing, const tumble_drift *drift, float height_m, float excess_sink_m_s,
                          float dt_s);

/* The torque to command, for that lean. Any heading will do. */
vec3f tumble_landing_torque(const tumble_landing *landing, const tumble_config *config, const tumble_motion *motion,
                            const tumble_forces *forces);

/* The most thrust over weight that it may have. A landing that is overdue gets ever less, whatever the sensors say. */
float tumble_landing_most_thrust_g(const tumble_landing *landing);

/* By when any landing from within the ceiling is over. */
float tumble_landing_limit_s(const tumble_settings *settings);
