#include "sensors.h"

#include <math.h>

#define PI 3.141592653589793
#define GYRO_RANGE_DEG_S 2000.0
#define ACC_RANGE_G 24.0
/* Standard deviations. Vibration adds to the noise in proportion to thrust over weight. */
#define GYRO_NOISE_DEG_S 0.3
#define GYRO_VIBRATION_DEG_S 3.0
#define GYRO_BIAS_DEG_S 0.05
#define ACC_NOISE_G 0.005
#define ACC_VIBRATION_G 0.15
#define ACC_BIAS_G 0.01
#define BARO_NOISE_M 0.3
#define BARO_DRIFT_M 0.15
#define BARO_DRIFT_S 10.0
#define FIELD_ALTITUDE_M 120.0

/* Unit variance and nearly normal: the sum of four uniform draws from SplitMix64. */
static double gaussian(sim_sensors *s) {
  uint64_t z = (s->random += 0x9e3779b97f4a7c15u);
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9u;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebu;
  z ^= z >> 31;
  const int sum = (int)((z & 0xffff) + ((z >> 16) & 0xffff) + ((z >> 32) & 0xffff) + (z >> 48));
  return (sum / 65535.0 - 2) * 1.7320508075688772;
}

static sim_filter butterworth(double cutoff_hz) {
  const double k = tan(PI * cutoff_hz * SIM_STEP_S), scale = 1 + sqrt(2) * k + k * k;
  return (sim_filter){.b0 = k * k / scale, .a1 = 2 * (k * k - 1) / scale, .a2 = (1 - sqrt(2) * k + k * k) / scale};
}

static double filtered(sim_filter *f, int axis, double raw, double range) {
  double *memory = f->memory[axis];
  const double clipped = raw > range ? range : raw < -range ? -range : raw;
  const double w = clipped - f->a1 * memory[0] - f->a2 * memory[1];
  const double out = f->b0 * (w + 2 * memory[0] + memory[1]);
  memory[1] = memory[0];
  memory[0] = w;
  return out;
}

static void read_imu(sim_sensors *s, const sim_body *body, const sim_vehicle *v) {
  const double *a = body->acceleration_m_s2, *w = body->state.rate_rad_s, *rotor = body->state.rotor_speed;
  double specific[3], tangential[3], swing[3], centripetal[3], thrust_n = 0;
  rotate_to_body(body->state.q, (const double[3]){a[0], a[1], a[2] + SIM_GRAVITY_M_S2}, specific);
  cross(body->angular_acceleration_rad_s2, v->imu_offset_m, tangential);
  cross(w, v->imu_offset_m, swing);
  cross(w, swing, centripetal);
  for (int i = 0; i < 4; i++) thrust_n += rotor[i] * rotor[i];
  const double shake = thrust_n / (v->mass_kg * SIM_GRAVITY_M_S2);

  for (int i = 0; i < 3; i++) {
    const double gyro_error = s->gyro_bias_deg_s[i] + (GYRO_NOISE_DEG_S + GYRO_VIBRATION_DEG_S * shake) * gaussian(s);
    const double acc_error = s->acc_bias_g[i] + (ACC_NOISE_G + ACC_VIBRATION_G * shake) * gaussian(s);
    const double acc_g = (specific[i] + tangential[i] + centripetal[i]) / SIM_GRAVITY_M_S2;
    const double gyro_deg_s = w[i] * v->gyro_scale * (180 / PI);
    s->gyro_deg_s[i] = filtered(&s->gyro_filter, i, gyro_deg_s + gyro_error, GYRO_RANGE_DEG_S);
    s->acc_g[i] = filtered(&s->acc_filter, i, acc_g + acc_error, ACC_RANGE_G);
  }
}

/* 50 Hz, through the chip's IIR filter of coefficient 3. */
static void read_barometer(sim_sensors *s, const sim_body *body) {
  const double share = 0.02 / BARO_DRIFT_S;
  s->baro_drift_m += -share * s->baro_drift_m + BARO_DRIFT_M * sqrt(2 * share) * gaussian(s);
  const double error_m = s->baro_drift_m + BARO_NOISE_M * gaussian(s);
  s->baro_m += (FIELD_ALTITUDE_M + body->state.position_m[2] + error_m - s->baro_m) / 4;
}

/* Like the firmware's at 250 Hz, it takes any acceleration for gravity. Our module ignores it. */
static void run_stock_estimator(sim_sensors *s) {
  const double *a = s->acc_g;
  const double norm = sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2]) + 1e-9;
  double up[3], pull[3], rate[3];
  rotate_to_body(s->stock_q, (const double[3]){0, 0, 1}, up);
  cross(a, up, pull);
  for (int i = 0; i < 3; i++) rate[i] = s->gyro_deg_s[i] * (PI / 180) + 0.4 * pull[i] / norm;
  turn_quaternion(s->stock_q, rate, 4 * SIM_STEP_S);
}

void sensors_boot(sim_sensors *s, const sim_body *body, const sim_vehicle *vehicle, uint64_t seed) {
  *s = (sim_sensors){.random = seed, .gyro_filter = butterworth(80), .acc_filter = butterworth(30),
                     .baro_m = FIELD_ALTITUDE_M + body->state.position_m[2], .stock_q = {1, 0, 0, 0}};
  for (int i = 0; i < 3; i++) {
    s->gyro_bias_deg_s[i] = GYRO_BIAS_DEG_S * gaussian(s);
    s->acc_bias_g[i] = ACC_BIAS_G * gaussian(s);
  }
  for (int i = 0; i < 100; i++) read_imu(s, body, vehicle);
}

void sensors_read(sim_sensors *s, const sim_body *body, const sim_vehicle *vehicle, uint32_t time_ms) {
  read_imu(s, body, vehicle);
  if (time_ms % 20 == 0) read_barometer(s, body);
  if (time_ms % 4 == 0) run_stock_estimator(s);
}
