#include "tumble_selector.h"

#include "tumble_mixer.h"

#define STEPS_PER_CALL 8
#define LONGEST_STEP_S 0.01f
#define LIMITED_HORIZON_S 0.64f
#define RECOVERED_GAP 0.012f /* 1 − cos(Θ_e/2), at 18° */
#define GAP_WEIGHT 0.1f

static float sigma_of(int rollout) { return rollout == 0 ? 1.0f : -1.0f; }

static tumble_selection selection(const tumble_config *config) {
  const bool picks_its_own_way = config->law && config->law->prediction == PREDICT_NONE;
  return picks_its_own_way ? SELECT_SHORTEST : (tumble_selection)config->settings.selector;
}

void tumble_selector_rest(tumble_selector *selector, const tumble_config *config, quatf q) {
  selector->sigma = selection(config) == SELECT_HOLD || q.w >= 0.0f ? 1.0f : -1.0f;
  selector->steps_done = 0;
}

/* The law's own closed loop with ideal torques; the cost is ∫ ‖n_e‖² + selEffort·‖τ‖² dt. */
static void advance_ideal(tumble_rollout *rollout, const tumble_config *config, float sigma, float dt_s) {
  tumble_motion *motion = &rollout->motion;
  const vec3f torque_nm = tumble_law_torque(config, &rollout->law, motion, sigma, dt_s);
  const vec3f net_nm = v_sub(torque_nm, tumble_gyroscopic(config, motion->rate_rad_s));
  const float effort_mnm2 = 1e6f * v_dot(torque_nm, torque_nm);
  rollout->cost += dt_s * (v_dot(motion->q.v, motion->q.v) + config->settings.selEffort * effort_mnm2);
  motion->rate_rad_s = v_add(motion->rate_rad_s, v_scale(v_div(net_nm, config->inertia_kg_m2), dt_s));
  motion->q = q_turned(motion->q, v_scale(motion->rate_rad_s, dt_s));
}

/* The closed loop through the mixer's limits and the rotors' lag. The cost is the time spent
 * unrecovered, plus a little for distance, to decide when neither way ends within the horizon. */
static void advance_limited(tumble_rollout *rollout, const tumble_config *config, float sigma, float dt_s) {
  tumble_motion *motion = &rollout->motion;
  float force_n[TUMBLE_MOTORS];
  const float thrust_n = tumble_weight_n(config) * greatest(q_up(motion->q).z, 0.0f);
  const vec3f asked_nm = tumble_law_torque(config, &rollout->law, motion, sigma, dt_s);
  const vec3f torque_nm = tumble_rotors_boosted(&rollout->rotors, config, asked_nm);
  tumble_allocate(config, torque_nm, thrust_n, true, config->max_force_n, force_n);
  motion->acceleration_rad_s2 = tumble_rotors_advance(&rollout->rotors, config, force_n, motion->rate_rad_s, dt_s);
  const vec3f change_rad_s = v_scale(motion->acceleration_rad_s2, dt_s);
  motion->q = q_turned(motion->q, v_scale(v_add(motion->rate_rad_s, v_scale(change_rad_s, 0.5f)), dt_s));
  motion->rate_rad_s = v_add(motion->rate_rad_s, change_rad_s);
  const float gap = 1.0f - sigma * motion->q.w;
  rollout->cost += dt_s * (least(gap / RECOVERED_GAP, 1.0f) + GAP_WEIGHT * gap);
}

void tumble_selector_step(tumble_selector *selector, const tumble_config *config, const tumble_motion *now,
                          const tumble_rotors *rotors, const tumble_law_memory *law, bool committed) {
  const tumble_settings *s = &config->settings;
  if (selection(config) != SELECT_PREDICTIVE) {
    tumble_selector_rest(selector, config, now->q);
    return;
  }
  if (selector->steps_done == 0) {
    selector->rollout[0].motion = *now;
    selector->rollout[0].rotors = *rotors;
    selector->rollout[0].rotors.unexplained_rad_s2 = (vec3f){0}; /* too fleeting to carry forward */
    selector->rollout[0].law = *law;
    selector->rollout[0].cost = 0.0f;
    selector->rollout[1] = selector->rollout[0];
  }

  /* With ideal torques, a step longer than one over the rate gain would make the prediction itself unstable. */
  const bool limited = config->law->prediction == PREDICT_LIMITED;
  const float dt_s = limited ? LONGEST_STEP_S : least(LONGEST_STEP_S, 1.0f / s->kOmega);
  for (int step = 0; step < STEPS_PER_CALL; step++) {
    for (int way = 0; way < 2; way++) { /* side by side, which lets a desktop's processor overlap them */
      (limited ? advance_limited : advance_ideal)(&selector->rollout[way], config, sigma_of(way), dt_s);
    }
  }
  selector->steps_done += STEPS_PER_CALL;
  if (((float)selector->steps_done + 0.5f) * dt_s < (limited ? LIMITED_HORIZON_S : s->selHorizon)) {
    return;
  }

  const int kept = selector->sigma > 0.0f ? 0 : 1;
  const float margin = committed ? s->selMargin : 0.0f;
  if (selector->rollout[1 - kept].cost < (1.0f - margin) * selector->rollout[kept].cost) {
    selector->sigma = -selector->sigma;
  }
  selector->steps_done = 0;
}
