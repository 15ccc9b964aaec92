#include "tumble_detector.h"

#define IMU_OFFSET_M 0.015f
#define FREE_FALL_G 0.4f /* air drag at 7 m/s is about 0.2 g */
#define RELEASE_AFTER_S 0.05f
#define FLICKER_S 0.02f
#define RECHECK_S 0.05f
#define DROP_AFTER_S 0.25f /* longer than a runner is airborne */
#define STRIKE_G 16.0f
#define CLEARANCE_M 0.7f
#define RISING_M_S 0.3f
#define QUIET_G 0.1f
#define QUIET_AFTER_S 0.15f
#define QUIET_LEAK_PER_S 5.0f
#define LEAK_PER_S 0.25f
#define LONGEST_RISE_S 0.8f

float tumble_spin_allowance_g(vec3f rate_rad_s) {
  return v_dot(rate_rad_s, rate_rad_s) * (IMU_OFFSET_M / TUMBLE_GRAVITY_M_S2);
}

/* In the hand the speed leaks away, so that sensor bias cannot add up to a launch. */
static void follow_climb(tumble_detector *d, float lift_g, float dt_s) {
  d->quiet_s = fabsf(lift_g - 1.0f) < QUIET_G ? d->quiet_s + dt_s : 0.0f;
  /* After a release, the faster leak would pass for gravity. */
  const float leak_per_s = d->quiet_s > QUIET_AFTER_S && !d->released ? QUIET_LEAK_PER_S : LEAK_PER_S;
  d->climb_m_s += ((lift_g - 1.0f) * TUMBLE_GRAVITY_M_S2 - leak_per_s * d->climb_m_s) * dt_s;
  d->rise_m = d->climb_m_s > RISING_M_S ? d->rise_m + d->climb_m_s * dt_s : 0.0f;
}

static void follow_fall(tumble_detector *d, bool weightless, float dt_s) {
  if (weightless && d->falling_s == 0.0f) {
    d->release_climb_m_s = d->climb_m_s;
    d->release_rise_m = d->rise_m;
    d->supported_s = 0.0f;
  }
  d->unbroken_s = weightless ? d->unbroken_s + dt_s : 0.0f;
  if (weightless) {
    d->falling_s += dt_s;
  } else if ((d->supported_s += dt_s) > FLICKER_S) {
    d->falling_s = 0.0f;
  }
}

/* NaN meets nothing. */
static bool meets(tumble_detector *d, tumble_need need, float reached, float needed) {
  const bool met = reached >= needed;
  d->shortfall = (tumble_shortfall){met ? NEED_NOTHING : need, reached, needed};
  return met;
}

static bool is_clear(tumble_detector *d, const tumble_settings *settings) {
  /* Spin widens the gate for free fall to 1 g and more, but only gravity takes the speed away. */
  const float slowing_g = (d->release_climb_m_s - d->climb_m_s) / (TUMBLE_GRAVITY_M_S2 * d->falling_s);
  return meets(d, NEED_CLEAR_TIME, d->falling_s, settings->clearTime) &&
         meets(d, NEED_ARM_REACH, d->rise_m, settings->armReach) &&
         meets(d, NEED_FREE_RISE, d->rise_m - d->release_rise_m, CLEARANCE_M) &&
         meets(d, NEED_GRAVITY, slowing_g, 1.0f - FREE_FALL_G) &&
         meets(d, NEED_UNBROKEN_FALL, d->unbroken_s, RECHECK_S);
}

tumble_throw tumble_detect(tumble_detector *d, const tumble_settings *settings, const tumble_input *input, float lift_g,
                           float dt_s) {
  const float acc_g = v_norm(input->acc_g);
  if (acc_g > STRIKE_G) {
    d->shortfall = (tumble_shortfall){NEED_NO_BLOW, acc_g, STRIKE_G};
    return THROW_DROPPED;
  }
  follow_climb(d, lift_g, dt_s);
  follow_fall(d, acc_g < FREE_FALL_G + tumble_spin_allowance_g(input->gyro_rad_s), dt_s);

  if (!d->released) {
    d->released =
        d->falling_s >= RELEASE_AFTER_S && meets(d, NEED_LAUNCH_SPEED, d->release_climb_m_s, settings->launchSpeed);
    if (d->released) {
      return THROW_RELEASED;
    }
    return d->falling_s > DROP_AFTER_S ? THROW_DROPPED : THROW_NONE;
  }
  /* Past the top of its arc the drone is coming back to the thrower: too late to start. */
  if (d->falling_s == 0.0f || d->falling_s > LONGEST_RISE_S || d->climb_m_s <= RISING_M_S) {
    return THROW_WEAK;
  }
  return is_clear(d, settings) ? THROW_CLEAR : THROW_RELEASED;
}
