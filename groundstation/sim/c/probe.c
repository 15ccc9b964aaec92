#include "probe.h"

#include <string.h>

#include "tumble_laws.h"

#define STEP_S 0.002f

bool probe_repeats_itself(const tumble_config *config, int steps) {
  tumble_law_memory memory = {0};
  tumble_motion motion = {.q = {1, {0, 0, 0}}, .rate_rad_s = {7, -4, 3}};
  for (int step = 0; step < steps; step++) {
    tumble_law_memory copy = memory;
    motion.q = q_turned(motion.q, v_scale(motion.rate_rad_s, STEP_S));
    motion.rate_rad_s = q_to_body(motion.q, (vec3f){1, 8, -2});
    const vec3f tried_nm = tumble_law_torque(config, &copy, &motion, 1, STEP_S);
    const vec3f flown_nm = tumble_law_torque(config, &memory, &motion, 1, STEP_S);
    if (memcmp(&tried_nm, &flown_nm, sizeof tried_nm) || memcmp(copy.record, memory.record, sizeof copy.record)) {
      return false;
    }
  }
  return true;
}
