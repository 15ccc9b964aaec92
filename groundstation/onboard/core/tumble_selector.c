#include "tumble_selector.h"

#include "tumble_laws.h"

#define STEPS_PER_CALL 8
#define LONGEST_STEP_S 0.01f

static float sigma_of(int rollout) { return rollout == 0 ? 1.0f : -1.0f; }

void tumble_selector_rest(tumble_selector *selector, const tumble_config *config, quatf q) {
  selector->sigma = config->settings.selector == SELECT_HOLD || q.w >= 0.0f ? 1.0f : -1.0f;
  selector->steps_done = 0;
}

/* The law's own closed loop with ideal torques; the cost is ∫ ‖n_e‖² + selEffort·‖τ‖² dt. */
static void advance_ideal(tumble_rollout *rollout, const tumble_config *config, float sigma,
                          float dt_s) {
  tumble_motion *motion = &rollout->motion;
  const vec3f torque_nm = tumble_law_torque(config, motion, sigma);
  const vec3f net_nm = v_sub(torque_nm, tumble_gyroscopic(config, motion->rate_rad_s));
  const float effort_mnm2 = 1e6f * v_dot(torque_nm, torque_nm);
  rollout->cost += dt_s * (v_dot(motion->q.v, motion->q.v) + config->settings.selEffort * effort_mnm2);
  motion->rate_rad_s = v_add(motion->rate_rad_s, v_scale(v_div(net_nm, config->inertia_kg_m2), dt_s));
  motion->q = q_turned(motion->q, v_scale(motion->rate_rad_s, dt_s));
}

void tumble_selector_step(tumble_selector *selector, const tumble_config *config,
                          const tumble_motion *now, bool committed) {
  const tumble_settings *s = &config->settings;
  if (s->selector != SELECT_PREDICTIVE) {
    tumble_selector_rest(selector, config, now->q);
    return;
  }
  if (selector->steps_done == 0) {
    selector->rollout[0] = selector->rollout[1] = (tumble_rollout){.motion = *now};
  }

  /* A longer step than 1/kOmega would make the prediction itself unstable. */
  const float dt_s = least(LONGEST_STEP_S, 1.0f / s->kOmega);
  for (int way = 0; way < 2; way++) {
    for (int step = 0; step < STEPS_PER_CALL; step++) {
      advance_ideal(&selector->rollout[way], config, sigma_of(way), dt_s);
    }
  }
  selector->steps_done += STEPS_PER_CALL;
  if (((float)selector->steps_done + 0.5f) * dt_s < s->selHorizon) return;

  const int kept = selector->sigma > 0.0f ? 0 : 1;
  const float margin = committed ? s->selMargin : 0.0f;
  if (selector->rollout[1 - kept].cost < (1.0f - margin) * selector->rollout[kept].cost) {
    selector->sigma = -selector->sigma;
  }
  selector->steps_done = 0;
}
