#include "tumble_rotors.h"

#include "tumble_laws.h"
#include "tumble_mixer.h"

/* Faster would forgive more model error, but pass more vibration to the motors. */
#define TILT_LEARNING_PER_S 60.0f
/* A rotor that speeds up turns the body at once, with no lag. Learning that fast would make yaw chatter. */
#define YAW_LEARNING_PER_S 10.0f

float tumble_rotors_thrust_n(const tumble_rotors *rotors, float thrust_n[TUMBLE_MOTORS]) {
  float sum_n = 0.0f;
  for (int i = 0; i < TUMBLE_MOTORS; i++) {
    thrust_n[i] = rotors->speed[i] * rotors->speed[i];
    sum_n += thrust_n[i];
  }
  return sum_n;
}

vec3f tumble_rotors_advance(tumble_rotors *rotors, const tumble_config *config, const float force_n[TUMBLE_MOTORS],
                            vec3f rate_rad_s, float dt_s) {
  const float share = dt_s / (config->settings.rotorLag + 0.5f * dt_s);
  for (int i = 0; i < TUMBLE_MOTORS; i++) {
    rotors->speed[i] += share * (sqrtf(force_n[i]) - rotors->speed[i]);
  }
  float thrust_n[TUMBLE_MOTORS];
  tumble_rotors_thrust_n(rotors, thrust_n);
  const vec3f net_nm = v_sub(tumble_torque_of(config, thrust_n), tumble_gyroscopic(config, rate_rad_s));
  return v_add(v_div(net_nm, config->inertia_kg_m2), rotors->unexplained_rad_s2);
}

void tumble_rotors_correct(tumble_rotors *rotors, vec3f rate_surprise_rad_s) {
  const vec3f learning_per_s = {TILT_LEARNING_PER_S, TILT_LEARNING_PER_S, YAW_LEARNING_PER_S};
  rotors->unexplained_rad_s2 = v_add(rotors->unexplained_rad_s2, v_mul(rate_surprise_rad_s, learning_per_s));
}

vec3f tumble_rotors_boosted(const tumble_rotors *rotors, const tumble_config *config, vec3f torque_nm) {
  float thrust_n[TUMBLE_MOTORS];
  tumble_rotors_thrust_n(rotors, thrust_n);
  const vec3f lacking_nm = v_sub(torque_nm, tumble_torque_of(config, thrust_n));
  return v_add(torque_nm, v_scale((vec3f){lacking_nm.x, lacking_nm.y, 0.0f}, config->settings.rotorBoost));
}
