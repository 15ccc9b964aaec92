#include "tumble_mixer.h"

/* Opposite motors form a pair. Tilt torque spreads a pair about its middle; yaw torque moves
 * the two middles apart; thrust moves them together. */
bool tumble_allocate(const tumble_config *config, vec3f torque_nm, float thrust_n, bool yaw_before_thrust,
                     float most_force_n, float force_n[TUMBLE_MOTORS]) {
  const float low = config->min_force_n, high = most_force_n;
  const float half_range = 0.5f * (high - low);
  const float per_tilt_torque = 0.25f / tumble_tilt_lever_m(config);
  float spread_31 = (torque_nm.x + torque_nm.y) * per_tilt_torque;
  float spread_42 = (torque_nm.x - torque_nm.y) * per_tilt_torque;

  const float widest = greatest(fabsf(spread_31), fabsf(spread_42));
  if (widest > half_range) {
    spread_31 *= half_range / widest;
    spread_42 *= half_range / widest;
  }
  const float room_31 = greatest(half_range - fabsf(spread_31), 0.0f);
  const float room_42 = greatest(half_range - fabsf(spread_42), 0.0f);

  const float wanted_yaw = torque_nm.z * 0.25f / config->settings.yawLever;
  float lift = 0.25f * thrust_n - (low + half_range);
  float yaw;
  if (yaw_before_thrust) {
    const float room = 0.5f * (room_31 + room_42);
    yaw = within(wanted_yaw, -room, room);
    lift = within(lift, greatest(yaw - room_31, -yaw - room_42), least(yaw + room_31, room_42 - yaw));
  } else {
    const float room = least(room_31, room_42);
    lift = within(lift, -room, room);
    yaw = within(wanted_yaw, greatest(lift - room_31, -lift - room_42), least(lift + room_31, room_42 - lift));
  }

  const float middle = low + half_range + lift;
  force_n[0] = within(middle - yaw - spread_31, low, high);
  force_n[1] = within(middle + yaw - spread_42, low, high);
  force_n[2] = within(middle - yaw + spread_31, low, high);
  force_n[3] = within(middle + yaw + spread_42, low, high);
  return widest > half_range || yaw != wanted_yaw;
}

vec3f tumble_torque_of(const tumble_config *config, const float f[TUMBLE_MOTORS]) {
  const float lever = tumble_tilt_lever_m(config);
  return (vec3f){lever * (f[2] + f[3] - f[0] - f[1]), lever * (f[1] + f[2] - f[0] - f[3]),
                 config->settings.yawLever * (f[1] + f[3] - f[0] - f[2])};
}
