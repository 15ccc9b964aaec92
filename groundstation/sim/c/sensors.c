#include "sensors.h"

#include <math.h>

#include "random.h"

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
#define GROUND_EFFECT_M 0.2 /* the height at which it has halved */
#define FIELD_ALTITUDE_M 120.0
#define SPIKE_WITHIN_READINGS 200 /* four seconds, which is about the shortest flight */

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

void sensors_true_motion(const sim_body *body, const sim_vehicle *v, double motion[6]) {
  const double *a = body->acceleration_m_s2, *w = body->state.rate_rad_s;
  double specific[3], tangential[3], swing[3], centripetal[3];
  rotate_to_body(body->state.q, (const double[3]){a[0], a[1], a[2] + SIM_GRAVITY_M_S2}, specific);
  cross(body->angular_acceleration_rad_s2, v->imu_offset_m, tangential);
  cross(w, v->imu_offset_m, swing);
  cross(w, swing, centripetal);
  for (int i = 0; i < 3; i++) {
    motion[i] = w[i];
    motion[3 + i] = (specific[i] + tangential[i] + centripetal[i]) * (1 / SIM_GRAVITY_M_S2);
  }
}

/* The whole loop's delay is put here, where most of it arises: in the chip's own filter. */
static void delayed_motion(sim_sensors *s, const sim_body *body, const sim_vehicle *v, double motion[6]) {
  sensors_true_motion(body, v, s->history[++s->readings % SENSORS_HISTORY]);
  const double steps = v->loop_delay_s * (1 / SIM_STEP_S);
  const uint32_t whole = (uint32_t)steps;
  const double *newer = s->history[(s->readings - whole) % SENSORS_HISTORY];
  const double *older = s->history[(s->readings - whole - 1) % SENSORS_HISTORY];
  for (int i = 0; i < 6; i++) {
    motion[i] = newer[i] + (steps - whole) * (older[i] - newer[i]);
  }
}

static void read_imu(sim_sensors *s, const sim_body *body, const sim_vehicle *v) {
  double motion[6];
  delayed_motion(s, body, v, motion);
  const double *w = motion, *acc_g = motion + 3, shake = body_thrust_g(body, v);
  for (int i = 0; i < 3; i++) {
    const double gyro_noise = (GYRO_NOISE_DEG_S + GYRO_VIBRATION_DEG_S * shake) * gaussian(&s->random);
    const double acc_noise = (ACC_NOISE_G + ACC_VIBRATION_G * shake) * gaussian(&s->random);
    const double *leak = v->gyro_misalignment + 2 * i;
    const double rate_rad_s = v->gyro_scale[i] * w[i] + leak[0] * w[(i + 1) % 3] + leak[1] * w[(i + 2) % 3];
    const double bias_deg_s = s->gyro_bias_deg_s[i] + v->gyro_bias_deg_s[i];
    const double gyro_deg_s = rate_rad_s * (180 / PI) + bias_deg_s + gyro_noise;
    s->gyro_deg_s[i] = filtered(&s->gyro_filter, i, gyro_deg_s, GYRO_RANGE_DEG_S);
    const double raw_g = acc_g[i] + v->acc_offset_g[i] + s->acc_bias_g[i] + acc_noise;
    s->acc_g[i] = s->acc_gain * filtered(&s->acc_filter, i, raw_g, ACC_RANGE_G);
  }
}

/* The pressure of moving air, and of the rotors' wash, as metres of height. */
static double airflow_error_m(const sim_body *body, const sim_vehicle *v) {
  double airspeed2 = 0;
  for (int i = 0; i < 3; i++) {
    airspeed2 += pow(body->state.velocity_m_s[i] - body->wind_m_s[i], 2);
  }
  const double near_ground = 1 / (1 + pow(body->state.position_m[2] / GROUND_EFFECT_M, 2));
  return v->baro_airspeed_share * airspeed2 / (2 * SIM_GRAVITY_M_S2) +
         body_thrust_g(body, v) * (v->baro_thrust_m + near_ground * v->baro_ground_m);
}

void sensors_note_throw(sim_sensors *s, const sim_vehicle *v) {
  s->is_thrown = true;
  s->baro_is_frozen = v->baro_frozen != 0; /* until a restart */
  s->readings_since_throw = 0;
  s->spike_reading = (uint32_t)(s->random >> 32) % SPIKE_WITHIN_READINGS; /* leaves the noise as it would have been */
}

void sensors_note_hand(sim_sensors *s) { s->is_thrown = false; }

static double fault_m(sim_sensors *s, const sim_vehicle *v) {
  if (!s->is_thrown) {
    return 0;
  }
  const bool spikes = s->readings_since_throw++ == s->spike_reading;
  return v->baro_step_m + (spikes ? v->baro_spike_m : 0);
}

/* 50 Hz, through the chip's IIR filter of coefficient 3. */
static void read_barometer(sim_sensors *s, const sim_body *body, const sim_vehicle *v) {
  const double share = 0.02 / BARO_DRIFT_S;
  s->baro_drift_m += -share * s->baro_drift_m + BARO_DRIFT_M * sqrt(2 * share) * gaussian(&s->random);
  const double error_m = s->baro_drift_m + airflow_error_m(body, v) + BARO_NOISE_M * gaussian(&s->random);
  if (!s->baro_is_frozen) {
    s->baro_m += (FIELD_ALTITUDE_M + body->state.position_m[2] + error_m + fault_m(s, v) - s->baro_m) / 4;
  }
}

/* Like the firmware's at 250 Hz, it takes any acceleration for gravity. Our module ignores it. */
static void run_stock_estimator(sim_sensors *s) {
  const double *a = s->acc_g;
  const double norm = sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2]) + 1e-9;
  double up[3], pull[3], rate[3];
  rotate_to_body(s->stock_q, (const double[3]){0, 0, 1}, up);
  cross(a, up, pull);
  for (int i = 0; i < 3; i++) {
    rate[i] = s->gyro_deg_s[i] * (PI / 180) + 0.4 * pull[i] / norm;
  }
  turn_quaternion(s->stock_q, rate, 4 * SIM_STEP_S);
}

/* The firmware waits until the drone is at rest, and scales all three axes so that it then reads 1 g. Wherever the
 * simulation starts, the drone is taken to have been switched on on level ground, as the manual asks. */
static double start_up_acc_gain(const sim_sensors *s, const sim_vehicle *v) {
  double norm2 = 0;
  for (int i = 0; i < 3; i++) {
    norm2 += pow((i == 2) + v->acc_offset_g[i] + s->acc_bias_g[i], 2);
  }
  return 1 / sqrt(norm2);
}

void sensors_boot(sim_sensors *s, const sim_body *body, const sim_vehicle *vehicle, uint64_t seed) {
  *s = (sim_sensors){.random = seed,
                     .gyro_filter = butterworth(80),
                     .acc_filter = butterworth(30),
                     .baro_m = FIELD_ALTITUDE_M + body->state.position_m[2],
                     .stock_q = {1, 0, 0, 0}};
  for (int i = 0; i < 3; i++) {
    s->gyro_bias_deg_s[i] = GYRO_BIAS_DEG_S * gaussian(&s->random);
    s->acc_bias_g[i] = ACC_BIAS_G * gaussian(&s->random);
  }
  s->acc_gain = start_up_acc_gain(s, vehicle);
  for (int i = 0; i < 100; i++) {
    read_imu(s, body, vehicle);
  }
}

void sensors_read(sim_sensors *s, const sim_body *body, const sim_vehicle *vehicle, uint32_t time_ms) {
  read_imu(s, body, vehicle);
  if (time_ms % 20 == 0) {
    read_barometer(s, body, vehicle);
  }
  if (time_ms % 4 == 0) {
    run_stock_estimator(s);
  }
}
