#include "tumble_drift.h"

#define LEAK_PER_S 0.15f
#define RESTING_LEAK_PER_S 5.0f
#define RESTING_AFTER_S 0.15f
/* Near the least that any drone has shown. With more, a drone of low drag would fly further than it thinks. */
#define ROTOR_DRAG_PER_S 0.28f
#define BODY_DRAG_PER_M 0.02f
#define DRAG_SMOOTHING_S 0.15f
#define GUST_LASTS_S 2.0f
#define GUST_SHARE 0.25f
#define LEAST_GUST_M_S 0.1f
#define TILT_VARIANCE_PER_RAD 0.02f /* a gyro 1 % off, in (m/s²)² for each radian turned */
#define AIRSPEED_NOISE_M2_S 0.1f    /* variance times seconds */
#define READABLE_COSINE 0.8f
#define READABLE_RATE_RAD_S 5.0f
#define READABLE_THRUST_G 0.5f

/* The wind is unknown, and the rest nearly known. */
static const float RELEASE_VARIANCE[DRIFT_STATES] = {0.0f, 0.02f, 0.02f, 25.0f, 0.3f};

static float *variance(tumble_drift *d, int state) { return &d->covariance[state * (DRIFT_STATES + 1)]; }

static vec2f level_acceleration_m_s2(quatf q, vec3f acc_g) {
  return h_scale(horizontal(q_to_world(q, acc_g)), TUMBLE_GRAVITY_M_S2);
}

/* The speed leaks away, so that a long wait cannot add sensor errors up. */
void tumble_drift_carry(tumble_drift *d, const tumble_estimator *e, vec3f acc_g, float dt_s) {
  const float leak_per_s = e->calm_s > RESTING_AFTER_S ? RESTING_LEAK_PER_S : LEAK_PER_S;
  vec2f *velocity = &d->state[DRIFT_VELOCITY];
  *velocity = h_plus(h_scale(*velocity, 1.0f - leak_per_s * dt_s), level_acceleration_m_s2(e->motion.q, acc_g), dt_s);
  for (int i = 0; i < DRIFT_STATES; i++) {
    *variance(d, i) = RELEASE_VARIANCE[i];
  }
}

/* One step of the model, on five numbers that lie `stride` apart: a row or a column of the covariance. */
static void advance(float *x, int stride, float lift_g, float dt_s) {
  x[DRIFT_POSITION * stride] += x[DRIFT_VELOCITY * stride] * dt_s;
  x[DRIFT_VELOCITY * stride] -= x[DRIFT_TILT_ERROR * stride] * lift_g * dt_s;
  x[DRIFT_GUST * stride] *= 1.0f - dt_s / GUST_LASTS_S;
}

static void predict(tumble_drift *d, const tumble_estimator *e, vec3f acc_g, float dt_s) {
  vec2f *x = d->state;
  const vec2f acceleration = h_plus(level_acceleration_m_s2(e->motion.q, acc_g), x[DRIFT_TILT_ERROR], -e->lift_g);
  x[DRIFT_POSITION] = h_plus(x[DRIFT_POSITION], x[DRIFT_VELOCITY], dt_s);
  x[DRIFT_VELOCITY] = h_plus(x[DRIFT_VELOCITY], acceleration, dt_s);
  x[DRIFT_GUST] = h_scale(x[DRIFT_GUST], 1.0f - dt_s / GUST_LASTS_S);

  for (int i = 0; i < DRIFT_STATES; i++) {
    advance(&d->covariance[i * DRIFT_STATES], 1, e->lift_g, dt_s);
  }
  for (int i = 0; i < DRIFT_STATES; i++) {
    advance(&d->covariance[i], DRIFT_STATES, e->lift_g, dt_s);
  }
  const float gust_m_s = LEAST_GUST_M_S + GUST_SHARE * h_norm(x[DRIFT_WIND]);
  *variance(d, DRIFT_GUST) += 2.0f * gust_m_s * gust_m_s * dt_s / GUST_LASTS_S;
  *variance(d, DRIFT_TILT_ERROR) += TILT_VARIANCE_PER_RAD * v_norm(e->motion.rate_rad_s) * dt_s;
}

static vec2f expected_airspeed_m_s(const tumble_drift *d) {
  return h_plus(h_plus(d->state[DRIFT_VELOCITY], d->state[DRIFT_WIND], -1.0f), d->state[DRIFT_GUST], -1.0f);
}

/* Drag gives the airspeed in the rotors' plane. The part along their axis follows from the climb rate. */
static vec2f measured_airspeed_m_s(const tumble_drift *d, const tumble_estimator *e, vec3f drag_m_s2, float thrust_g) {
  const float drag_per_s = ROTOR_DRAG_PER_S * sqrtf(thrust_g) + BODY_DRAG_PER_M * h_norm(expected_airspeed_m_s(d));
  const vec3f in_plane = v_scale(drag_m_s2, -1.0f / drag_per_s);
  const vec3f axis = q_to_world(e->motion.q, (vec3f){0.0f, 0.0f, 1.0f});
  return h_plus(horizontal(in_plane), horizontal(axis), (e->climb_m_s - in_plane.z) / axis.z);
}

static void correct(tumble_drift *d, vec2f airspeed_m_s, float dt_s) {
  float shared[DRIFT_STATES]; /* each state's covariance with the airspeed */
  for (int i = 0; i < DRIFT_STATES; i++) {
    const float *row = &d->covariance[i * DRIFT_STATES];
    shared[i] = row[DRIFT_VELOCITY] - row[DRIFT_WIND] - row[DRIFT_GUST];
  }
  const float spread = shared[DRIFT_VELOCITY] - shared[DRIFT_WIND] - shared[DRIFT_GUST];
  const float weight = dt_s / (spread * dt_s + AIRSPEED_NOISE_M2_S);
  const vec2f surprise = h_plus(airspeed_m_s, expected_airspeed_m_s(d), -1.0f);
  for (int i = 0; i < DRIFT_STATES; i++) {
    d->state[i] = h_plus(d->state[i], surprise, weight * shared[i]);
    for (int k = 0; k < DRIFT_STATES; k++) {
      d->covariance[i * DRIFT_STATES + k] -= weight * shared[i] * shared[k];
    }
  }
}

void tumble_drift_fly(tumble_drift *d, const tumble_estimator *e, vec3f acc_g, float thrust_g, float dt_s) {
  predict(d, e, acc_g, dt_s);
  const bool readable = q_up(e->motion.q).z > READABLE_COSINE && thrust_g > READABLE_THRUST_G &&
                        v_norm(e->motion.rate_rad_s) < READABLE_RATE_RAD_S;
  if (!readable) {
    return;
  }
  const vec3f drag_m_s2 = v_scale(q_to_world(e->motion.q, (vec3f){acc_g.x, acc_g.y, 0.0f}), TUMBLE_GRAVITY_M_S2);
  d->drag_m_s2 = h_toward(d->drag_m_s2, horizontal(drag_m_s2), dt_s / DRAG_SMOOTHING_S);
  correct(d, measured_airspeed_m_s(d, e, drag_m_s2, thrust_g), dt_s);
}
