#include "truth.h"

#include <math.h>

#include "tumble_mixer.h"

#define RAISED_HAND_M 2.2
/* As in control/saturated_iae.py. */
#define IAE_SATURATION_RAD 0.5235987755982988
#define IAE_DURATION_S 1.1

void truth_forget(sim_truth *t, const sim_state *s) {
  const double twist = hypot(s->q[0], s->q[3]) + 1e-12;
  *t = (sim_truth){.release_s = NAN,
                   .stabilization_s = NAN,
                   .settling_s = NAN,
                   .ground_s = NAN,
                   .hover_end_s = NAN,
                   .motors_off_height_m = NAN,
                   .landing_speed_m_s = NAN,
                   .drift_m = NAN,
                   .nearest_m = NAN,
                   .least_room_m = NAN,
                   .heading = {s->q[0] / twist, s->q[3] / twist}};
}

/* The true Θ_e against the heading at arming, the same way round as the core is going. */
static double true_error_rad(const sim_truth *t, const double q[4], double sigma) {
  const double m = sigma * (t->heading[0] * q[0] + t->heading[1] * q[3]);
  return 2 * acos(m > 1 ? 1 : m < -1 ? -1 : m);
}

static void watch_recovery(sim_truth *t, const sim_state *s, const tumble_core *core, double time_s) {
  const double error_rad = true_error_rad(t, s->q, core->selector.sigma);
  if (error_rad >= TUMBLE_STABLE_RAD) {
    t->settling_s = NAN;
  } else if (isnan(t->settling_s)) {
    t->settling_s = time_s > 0 ? time_s - SIM_STEP_S * (TUMBLE_STABLE_RAD - error_rad) / (t->error_rad - error_rad) : 0;
    if (isnan(t->stabilization_s)) {
      t->stabilization_s = t->settling_s;
    }
  }
  t->error_rad = error_rad;
  if (time_s < IAE_DURATION_S) {
    const double geodesic_rad = fmin(error_rad, true_error_rad(t, s->q, -core->selector.sigma));
    t->saturated_iae_s += SIM_STEP_S * fmin(geodesic_rad / IAE_SATURATION_RAD, 1);
  }
  t->climb_guarded |= (core->sample_flags | core->snapshot.sample.flags) & FLAG_CLIMB_GUARD;
  if (isnan(t->stabilization_s)) {
    const vec3f torque_nm = tumble_torque_of(&core->config, core->output.force_n);
    t->effort_n2m2s += v_dot(torque_nm, torque_nm) * SIM_STEP_S;
  }
  if (time_s > 0) {
    t->least_room_m = fmin(t->least_room_m, core->flight.limits.room_below_m);
  }
  t->height_lost_m = fmax(t->height_lost_m, t->top_height_m - s->position_m[2]);
  if (core->phase == PHASE_HOVERING && core->phase_s > core->config.settings.hoverTime - 0.5f) {
    const double *w = s->rate_rad_s;
    t->hover_rate_rad_s = fmax(t->hover_rate_rad_s, sqrt(w[0] * w[0] + w[1] * w[1] + w[2] * w[2]));
  }
}

static double distance_m(const sim_truth *t, const sim_state *s) {
  const double x = s->position_m[0] - t->release_m[0], y = s->position_m[1] - t->release_m[1];
  return sqrt(x * x + y * y);
}

static void watch_path(sim_truth *t, const sim_state *s, bool rotors_on, double time_s) {
  const double height_m = s->position_m[2];
  if (height_m > t->top_height_m) {
    t->top_height_m = height_m;
  }
  if (!rotors_on && isnan(t->motors_off_height_m)) {
    t->motors_off_height_m = height_m;
  }
  if (rotors_on && height_m < RAISED_HAND_M) {
    t->nearest_m = fmin(t->nearest_m, distance_m(t, s));
  }
  if (height_m >= 0) {
    t->fall_speed_m_s = -s->velocity_m_s[2]; /* by the next step the ground may have slowed it */
    return;
  }
  t->landing_speed_m_s = fmax(t->landing_speed_m_s, t->fall_speed_m_s);
  if (isnan(t->ground_s)) {
    t->ground_s = time_s;
    t->drift_m = distance_m(t, s);
  }
}

void truth_watch(sim_truth *t, const sim_state *s, const tumble_core *core, bool in_hand) {
  const tumble_phase before = t->phase, phase = core->phase;
  if (phase == PHASE_ARMING && before != PHASE_ARMING) {
    truth_forget(t, s);
  }
  t->phase = phase;
  if (!t->started) {
    t->free_ms = in_hand ? 0 : t->free_ms + 1;
    for (int i = 0; in_hand && i < 2; i++) {
      t->release_m[i] = s->position_m[i];
    }
    if (!tumble_phase_is_flying(phase)) {
      return; /* a law can be cut short at its first step */
    }
    t->started = true;
    t->started_in_hand = in_hand;
    t->release_s = -SIM_STEP_S * t->free_ms;
  }
  const double time_s = SIM_STEP_S * t->flown_ms++;
  watch_path(t, s, !tumble_phase_has_ended(phase), time_s);
  if (tumble_phase_is_measured(phase)) {
    watch_recovery(t, s, core, time_s);
  }
  if (phase == PHASE_DESCENDING && before == PHASE_HOVERING && !core->recorder.header.takeover) {
    t->hover_end_s = time_s;
  }
}
