/* Single-precision vectors and scalar-first, body-to-world quaternions. */
#pragma once

#include <math.h>
#include <stdbool.h>

#define TUMBLE_GRAVITY_DOUBLE_M_S2 9.81 /* for the simulator */
#define TUMBLE_GRAVITY_M_S2 ((float)TUMBLE_GRAVITY_DOUBLE_M_S2)

typedef struct {
  float x, y;
} vec2f;
typedef struct {
  float x, y, z;
} vec3f;
typedef struct {
  float w;
  vec3f v;
} quatf;

static inline float least(float a, float b) { return a < b ? a : b; }
static inline float greatest(float a, float b) { return a > b ? a : b; }
static inline float within(float x, float low, float high) { return least(greatest(x, low), high); }

/* Whether a condition has held, unbroken, for longer than the limit. */
static inline bool lasts(float *timer_s, bool condition, float limit_s, float dt_s) {
  *timer_s = condition ? *timer_s + dt_s : 0.0f;
  return *timer_s > limit_s;
}

static inline vec3f v_add(vec3f a, vec3f b) { return (vec3f){a.x + b.x, a.y + b.y, a.z + b.z}; }
static inline vec3f v_sub(vec3f a, vec3f b) { return (vec3f){a.x - b.x, a.y - b.y, a.z - b.z}; }
static inline vec3f v_mul(vec3f a, vec3f b) { return (vec3f){a.x * b.x, a.y * b.y, a.z * b.z}; }
static inline vec3f v_div(vec3f a, vec3f b) { return (vec3f){a.x / b.x, a.y / b.y, a.z / b.z}; }
static inline vec3f v_scale(vec3f a, float k) { return (vec3f){a.x * k, a.y * k, a.z * k}; }
static inline float v_dot(vec3f a, vec3f b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
static inline float v_norm(vec3f a) { return sqrtf(v_dot(a, a)); }

static inline vec3f v_cross(vec3f a, vec3f b) {
  return (vec3f){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

/* One step of a first-order low-pass. */
static inline vec3f v_toward(vec3f from, vec3f to, float share) { return v_add(from, v_scale(v_sub(to, from), share)); }

/* Horizontal vectors. h_plus(a, b, k) is a + k·b. */
static inline vec2f horizontal(vec3f a) { return (vec2f){a.x, a.y}; }
static inline vec2f h_scale(vec2f a, float k) { return (vec2f){a.x * k, a.y * k}; }
static inline vec2f h_plus(vec2f a, vec2f b, float k) { return (vec2f){a.x + b.x * k, a.y + b.y * k}; }
static inline vec2f h_toward(vec2f from, vec2f to, float k) { return h_plus(h_scale(from, 1.0f - k), to, k); }
static inline float h_dot(vec2f a, vec2f b) { return a.x * b.x + a.y * b.y; }
static inline float h_norm(vec2f a) { return sqrtf(h_dot(a, a)); }
static inline vec2f h_limited(vec2f a, float most) { return h_norm(a) > most ? h_scale(a, most / h_norm(a)) : a; }

static inline quatf q_unit(quatf q) {
  const float k = 1.0f / sqrtf(q.w * q.w + v_dot(q.v, q.v));
  return (quatf){q.w * k, v_scale(q.v, k)};
}

static inline quatf q_product(quatf a, quatf b) {
  return (quatf){a.w * b.w - v_dot(a.v, b.v), v_add(v_add(v_scale(b.v, a.w), v_scale(a.v, b.w)), v_cross(a.v, b.v))};
}

/* Turns by a rotation vector in body axes. The series is tan(a/2)/a, exact to
 * 1e-6 rad for a 0.15 rad turn, and needs no trigonometry. The sign stays continuous. */
static inline quatf q_turned(quatf q, vec3f turn_rad) {
  const float k = 0.5f + v_dot(turn_rad, turn_rad) * (1.0f / 24.0f);
  return q_unit(q_product(q, (quatf){1.0f, v_scale(turn_rad, k)}));
}

static inline vec3f q_to_world(quatf q, vec3f body) {
  const vec3f twice = v_scale(v_cross(q.v, body), 2.0f);
  return v_add(v_add(body, v_scale(twice, q.w)), v_cross(q.v, twice));
}

static inline vec3f q_to_body(quatf q, vec3f world) { return q_to_world((quatf){-q.w, q.v}, world); }

/* The world's up axis in body axes; its z is the cosine of the tilt. */
static inline vec3f q_up(quatf q) {
  return (vec3f){2.0f * (q.v.x * q.v.z - q.w * q.v.y), 2.0f * (q.v.y * q.v.z + q.w * q.v.x),
                 1.0f - 2.0f * (q.v.x * q.v.x + q.v.y * q.v.y)};
}

/* Θ_e in [0, 2π] against the identity target, for the direction sigma = ±1 (eq. 2). */
static inline float q_error_rad(quatf q, float sigma) { return 2.0f * atan2f(v_norm(q.v), sigma * q.w); }
