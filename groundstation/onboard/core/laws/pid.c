/* A cascaded PID, as most autopilots have: the attitude error asks for a rate, and a PID on the rate gives the
 * acceleration. It is also the worked example of a law with settings, state and recorded values. */
#include "tumble_law.h"

#define PID_FILTER_S 0.01f

/* The initial values are from benchmarks/tune_field.py. Stored presets rely on them: never change them. */
typedef struct {
  SETTING(kAngle, 5.65, 0.1, 50, "1/s", "Rate asked per angle");
  SETTING(maxRate, 23.4, 1, 30, "rad/s", "Highest rate asked");
  SETTING(kp, 33.9, 1, 200, "1/s", "Rate gain");
  SETTING(ki, 12, 0, 500, "1/s²", "Gain on the rate error's integral");
  SETTING(kd, 0.714, 0, 3, "", "Gain on the rate's derivative");
  SETTING(iLimit, 0.512, 0, 10, "rad", "Limit of that integral, against wind-up");
} law_settings;

/* The selector calls `step` on copies of this. Anything remembered elsewhere would be spoiled by those calls. */
typedef struct {
  vec3f integral_rad, smooth_rate_rad_s;
} law_state;

typedef struct {
  RECORD(integral_x);
  RECORD(integral_y);
  RECORD(integral_z);
} law_record;

/* Called as the rotors start, on a state that is all zero. */
static void reset(const law_input *in, law_state *state) { state->smooth_rate_rad_s = in->rate_rad_s; }

static vec3f pid_limited(vec3f value, float most) {
  return (vec3f){within(value.x, -most, most), within(value.y, -most, most), within(value.z, -most, most)};
}

/* Gives the torque in N·m. */
static vec3f step(const law_input *in, const law_settings *settings, law_state *state, law_record *record) {
  const float speed_rad_s = least(settings->kAngle * q_error_rad(in->q, in->sigma), settings->maxRate);
  const vec3f error_rad_s = v_sub(v_scale(law_error_axis(in->q, in->sigma), speed_rad_s), in->rate_rad_s);
  state->integral_rad = pid_limited(v_add(state->integral_rad, v_scale(error_rad_s, in->dt_s)), settings->iLimit);

  /* The derivative is of the measurement alone, so that a change of direction gives it no kick. */
  const vec3f change_rad_s2 =
      v_scale(v_sub(in->rate_rad_s, state->smooth_rate_rad_s), 1.0f / (PID_FILTER_S + in->dt_s));
  state->smooth_rate_rad_s = v_add(state->smooth_rate_rad_s, v_scale(change_rad_s2, in->dt_s));

  *record = (law_record){state->integral_rad.x, state->integral_rad.y, state->integral_rad.z};
  const vec3f proportional = v_scale(error_rad_s, settings->kp);
  const vec3f integral = v_scale(state->integral_rad, settings->ki);
  return law_torque_nm(in, v_sub(v_add(proportional, integral), v_scale(change_rad_s2, settings->kd)));
}
