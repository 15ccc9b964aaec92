/* How to write an attitude law, ours or a lab's own. A law is one C file that includes this one and defines:
 *
 *   law_settings   a struct of SETTINGs, or law_none
 *   law_state      a struct of all that it remembers, or law_none
 *   law_record     a struct of RECORDs, which are saved with each sample, or law_none
 *   reset, step    as in the file that `groundstation law new` writes
 *
 * The target is level, at the heading when armed. Body axes: x forward, y left, z up. */
#pragma once

#include "tumble_types.h"

typedef struct {
  quatf q;                     /* attitude, body to target; its sign is continuous */
  vec3f rate_rad_s;            /* in body axes */
  vec3f acceleration_rad_s2;   /* from a model of the rotors, corrected by the gyro */
  float sigma;                 /* the way round that the selector has chosen, 1 or -1 */
  float dt_s;                  /* 0.002 in flight, and up to 0.01 in the selector's predictions */
  const tumble_config *config; /* the vehicle, and the settings that all laws share */
} law_input;

/* The station reads these from the source, so give plain numbers. */
#define SETTING(name, initial, lowest, highest, unit, help) float name
#define RECORD(name) float name

typedef struct {
  char unused;
} law_none;

/* How the predictive selector tries both ways round. A law may `#define LAW_PREDICTION` as one of these. */
typedef enum {
  PREDICT_LIMITED, /* the default: for time, through the motors' limits and lag */
  PREDICT_IDEAL,   /* for error and effort, with ideal torques, as we do for the paper's laws */
  PREDICT_NONE,    /* not at all: the law ignores sigma, and its error is measured the short way */
} law_prediction;

/* u_e, the axis to turn about. At exactly 360° every axis is as good as another. */
static inline vec3f law_error_axis(quatf q, float sigma) {
  const float norm = v_norm(q.v);
  return norm > 1e-12f ? v_scale(q.v, -sigma / norm) : (vec3f){1.0f, 0.0f, 0.0f};
}

/* ω × Jω, in N·m. */
static inline vec3f tumble_gyroscopic(const tumble_config *config, vec3f rate_rad_s) {
  return v_cross(rate_rad_s, v_mul(config->inertia_kg_m2, rate_rad_s));
}

/* The torque that gives this angular acceleration: J α + ω × Jω. */
static inline vec3f law_torque_nm(const law_input *in, vec3f acceleration_rad_s2) {
  return v_add(v_mul(in->config->inertia_kg_m2, acceleration_rad_s2), tumble_gyroscopic(in->config, in->rate_rad_s));
}

/* The family of Gonçalves, Bena and Pérez-Arancibia (arXiv 2510.25985, eq. 5 to 7), for a given ‖p‖. */
static inline vec3f law_axis_angle_nm(const law_input *in, float size) {
  const tumble_settings *shared = &in->config->settings;
  const vec3f pull = v_scale(law_error_axis(in->q, in->sigma), shared->kTheta * size);
  return law_torque_nm(in, v_sub(pull, v_scale(in->rate_rad_s, shared->kOmega)));
}

/* The core's view of any law. tumble_law_wrap.h makes one from a law's file. */
struct tumble_law {
  void (*begin)(const law_input *in, void *state);
  vec3f (*advance)(const law_input *in, const void *settings, void *state, void *record);
  uint32_t source; /* the CRC-32 of a lab's own file */
  uint8_t slots;   /* how many its settings take */
  law_prediction prediction;
};

#define LAW_PASTED(name, part) name##_##part
#define LAW_JOINED(name, part) LAW_PASTED(name, part)
#define LAW_PART(part) LAW_JOINED(LAW_NAME, part)
