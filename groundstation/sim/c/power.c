#include "power.h"

#include <string.h>

#define CAPACITY_A_S (0.25 * 3600)
#define RESISTANCE_OHM 0.12
#define ELECTRONICS_A 0.1
#define MOTOR_FULL_A 1.0

double power_thrust_share(double v) {
  return (-0.0247654 + v * (0.0652379 + v * (-0.0267925 + v * 0.00677679))) * (1 / 0.12);
}

/* Newton's method, on all four at once. */
static void find_voltages(const double share[4], double v[4]) {
  for (int i = 0; i < 4; i++) {
    v[i] = 0.7 + 2.6 * share[i];
  }
  for (int round = 0; round < 4; round++) {
    for (int i = 0; i < 4; i++) {
      v[i] -=
          (power_thrust_share(v[i]) - share[i]) * 0.12 / (0.0652379 + v[i] * (-2 * 0.0267925 + v[i] * 3 * 0.00677679));
    }
  }
}

void power_distribute(sim_power *power, const double force_share[4], uint32_t idle_duty) {
  double share[4], duty[4], excess = 0;
  for (int i = 0; i < 4; i++) {
    share[i] = force_share[i] > 1 ? 1 : force_share[i];
  }
  if (memcmp(share, power->asked_share, sizeof share)) {
    find_voltages(share, power->asked_v);
  }
  memcpy(power->asked_share, share, sizeof share);
  const double duty_per_v = 65535 / power->smooth_battery_v;
  for (int i = 0; i < 4; i++) {
    duty[i] = share[i] >= SIM_DEAD_BAND_SHARE ? power->asked_v[i] * duty_per_v : 0;
    if (duty[i] - 65535 > excess) {
      excess = duty[i] - 65535;
    }
  }
  for (int i = 0; i < 4; i++) {
    power->duty[i] = duty[i] - excess > idle_duty ? (uint16_t)(duty[i] - excess) : (uint16_t)idle_duty;
  }
}

void power_drive(sim_power *power, const sim_vehicle *vehicle, double thrust_n[4]) {
  double current_a = ELECTRONICS_A;
  for (int i = 0; i < 4; i++) {
    const double curve = power_thrust_share((power->duty[i] >> 8) * (1 / 255.0) * power->battery_v);
    const double share = curve > 0 ? curve : 0;
    power->driven_s[i] = share > 0 ? power->driven_s[i] + SIM_STEP_S : 0;
    const bool turning = power->driven_s[i] > vehicle->rotor_start_s;
    thrust_n[i] = turning ? share * vehicle->full_thrust_n * vehicle->motor_strength[i] : 0;
    current_a += MOTOR_FULL_A * share;
  }
  const double c = power->charge -= power->charge > 0 ? current_a * (SIM_STEP_S / CAPACITY_A_S) : 0;
  const double resting_v = 3.3 + c * (1.7 + c * (-2.2 + c * 1.4));
  power->battery_v += 0.05 * (resting_v - RESISTANCE_OHM * current_a - power->battery_v);
  power->smooth_battery_v += 0.01 * (power->battery_v - power->smooth_battery_v);
}
