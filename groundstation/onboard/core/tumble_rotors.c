#include "tumble_rotors.h"

#include "tumble_laws.h"
#include "tumble_mixer.h"

/* Faster would forgive more model error, but pass more vibration to the motors. */
#define LEARNING_PER_S 60.0f

vec3f tumble_rotors_advance(tumble_rotors *rotors, const tumble_config *config,
                            const float force_n[TUMBLE_MOTORS], vec3f rate_rad_s, float dt_s) {
  const float share = dt_s / (config->settings.rotorLag + 0.5f * dt_s);
  float thrust_n[TUMBLE_MOTORS];
  for (int i = 0; i < TUMBLE_MOTORS; i++) {
    rotors->speed[i] += share * (sqrtf(force_n[i]) - rotors->speed[i]);
    thrust_n[i] = rotors->speed[i] * rotors->speed[i];
  }
  const vec3f net_nm = v_sub(tumble_torque_of(config, thrust_n), tumble_gyroscopic(config, rate_rad_s));
  return v_add(v_div(net_nm, config->inertia_kg_m2), rotors->unexplained_rad_s2);
}

void tumble_rotors_correct(tumble_rotors *rotors, vec3f rate_surprise_rad_s) {
  rotors->unexplained_rad_s2 = v_add(rotors->unexplained_rad_s2, v_scale(rate_surprise_rad_s, LEARNING_PER_S));
}
