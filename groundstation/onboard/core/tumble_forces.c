#include "tumble_forces.h"

#include "tumble_laws.h"
#include "tumble_mixer.h"

#define PRIOR_EVIDENCE 0.02f
#define ENOUGH_EVIDENCE 0.3f
#define LEAST_STRENGTH 0.3f
#define READABLE_RATE_RAD_S 10.0f
#define CLIMB_DRAG_G_S_M 0.02f /* thrust lost for each m/s along the rotors' axis */
#define SMOOTHING_S 0.07f

static void learn_strength(tumble_forces *f, const tumble_estimator *e, float commanded_g, float felt_g, float dt_s) {
  if (v_norm(e->motion.rate_rad_s) > READABLE_RATE_RAD_S) {
    return;
  }
  const float drag_g = CLIMB_DRAG_G_S_M * e->climb_m_s * q_up(e->motion.q).z;
  f->evidence += commanded_g * commanded_g * dt_s;
  f->answer += commanded_g * (felt_g + drag_g) * dt_s;
}

void tumble_forces_learn(tumble_forces *f, const tumble_config *config, const tumble_rotors *rotors,
                         const tumble_estimator *e, vec3f acc_g, bool in_free_air, float dt_s) {
  float force_n[TUMBLE_MOTORS];
  const float commanded_g = tumble_rotors_thrust_n(rotors, force_n) / tumble_weight_n(config);
  if (in_free_air) {
    learn_strength(f, e, commanded_g, acc_g.z, dt_s);
  }
  f->strength = greatest((f->answer + PRIOR_EVIDENCE) / (f->evidence + PRIOR_EVIDENCE), LEAST_STRENGTH);
  f->thrust_g = f->strength * commanded_g;
  f->full_thrust_g = f->strength * TUMBLE_MOTORS * config->max_force_n / tumble_weight_n(config);

  const vec3f felt_nm = v_add(v_mul(config->inertia_kg_m2, e->motion.acceleration_rad_s2),
                              tumble_gyroscopic(config, e->motion.rate_rad_s));
  const vec3f outside_nm = v_sub(felt_nm, v_scale(tumble_torque_of(config, force_n), f->strength));
  f->outside_nm = v_toward(f->outside_nm, outside_nm, dt_s / SMOOTHING_S);
  f->sideways_g = h_toward(f->sideways_g, horizontal(acc_g), dt_s / SMOOTHING_S);
}

float tumble_measured_strength(const tumble_forces *f) {
  return f->evidence > ENOUGH_EVIDENCE ? greatest(f->answer / f->evidence, LEAST_STRENGTH) : 0.0f;
}
