#include "ideal.h"

#include "body.h"
#include "tumble_laws.h"

enum {
  SIZE = 7,
  STAGES = 6
};

/* Row i weighs the slopes so far to reach stage i + 1; the last row gives the fifth-order result. */
static const double TABLEAU[STAGES][STAGES] = {
    {1 / 5.0},
    {3 / 40.0, 9 / 40.0},
    {44 / 45.0, -56 / 15.0, 32 / 9.0},
    {19372 / 6561.0, -25360 / 2187.0, 64448 / 6561.0, -212 / 729.0},
    {9017 / 3168.0, -355 / 33.0, 46732 / 5247.0, 49 / 176.0, -5103 / 18656.0},
    {35 / 384.0, 0, 500 / 1113.0, 125 / 192.0, -2187 / 6784.0, 11 / 84.0}};

static void slope_of(const tumble_config *config, const double x[SIZE], double slope[SIZE]) {
  const tumble_motion motion = {.q = {(float)x[0], {(float)x[1], (float)x[2], (float)x[3]}},
                                .rate_rad_s = {(float)x[4], (float)x[5], (float)x[6]}};
  tumble_law_memory memory; /* the paper's laws keep nothing in it */
  memory.begun = true;
  const vec3f law_nm = tumble_law_torque(config, &memory, &motion, 1, 0), j = config->inertia_kg_m2;
  const double torque[3] = {law_nm.x, law_nm.y, law_nm.z}, inertia[3] = {j.x, j.y, j.z};
  double gyroscopic[3];
  cross(x + 4, (const double[3]){inertia[0] * x[4], inertia[1] * x[5], inertia[2] * x[6]}, gyroscopic);
  quaternion_rate(x, x + 4, slope);
  for (int i = 0; i < 3; i++) {
    slope[4 + i] = (torque[i] - gyroscopic[i]) / inertia[i];
  }
}

static void advance(const tumble_config *config, double x[SIZE], double step_s) {
  double slopes[STAGES][SIZE], start[SIZE];
  for (int i = 0; i < SIZE; i++) {
    start[i] = x[i];
  }
  for (int stage = 0; stage < STAGES; stage++) {
    slope_of(config, x, slopes[stage]);
    for (int i = 0; i < SIZE; i++) {
      x[i] = start[i];
      for (int k = 0; k <= stage; k++) {
        x[i] += step_s * TABLEAU[stage][k] * slopes[k][i];
      }
    }
  }
}

int ideal_fly(const tumble_config *config, const double q[4], double step_s, double stop_rad, int limit,
              double *angle_rad) {
  double x[SIZE] = {q[0], q[1], q[2], q[3]};
  for (int written = 0; written < limit; written++) {
    angle_rad[written] = 2 * atan2(sqrt(x[1] * x[1] + x[2] * x[2] + x[3] * x[3]), x[0]);
    if (angle_rad[written] < stop_rad) {
      return written + 1;
    }
    advance(config, x, step_s);
  }
  return limit;
}
