#include "tumble_laws.h"

#include <stddef.h>

/* A law need not use all that it is given. */
#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

/* Every law's file has these five names, so each gets its law's name in front. */
#define law_settings LAW_PART(law_settings)
#define law_state LAW_PART(law_state)
#define law_record LAW_PART(law_record)
#define reset LAW_PART(reset)
#define step LAW_PART(step)

#define LAW_NAME law_tau_b
#include "laws/tau_b.c"
#include "tumble_law_wrap.h"

#define LAW_NAME law_tau_1
#include "laws/tau_1.c"
#include "tumble_law_wrap.h"

#define LAW_NAME law_tau_2
#include "laws/tau_2.c"
#include "tumble_law_wrap.h"

#define LAW_NAME law_tau_sat
#include "laws/tau_sat.c"
#include "tumble_law_wrap.h"

#define LAW_NAME law_lee
#include "laws/lee.c"
#include "tumble_law_wrap.h"

#define LAW_NAME law_tilt_first
#include "laws/tilt_first.c"
#include "tumble_law_wrap.h"

#define LAW_NAME law_pid
#include "laws/pid.c"
#include "tumble_law_wrap.h"

#define LAW_NAME law_shape
#include "laws/shape.c"
#include "tumble_law_wrap.h"

#include "laws/own.h"

#undef law_settings
#undef law_state
#undef law_record
#undef reset
#undef step

const tumble_law *tumble_find_law(const tumble_settings *settings, const tumble_own_laws *own) {
  static const tumble_law *const OURS[LAW_OWN] = {&law_tau_b, &law_tau_1,      &law_tau_2, &law_tau_sat,
                                                  &law_lee,   &law_tilt_first, &law_pid,   &law_shape};
  if (settings->law < LAW_OWN) {
    return OURS[settings->law];
  }
  for (int place = 0; place < TUMBLE_OWN_LAWS; place++) {
    if (own->law[place] && own->law[place]->source == settings->lawSource) {
      return own->law[place];
    }
  }
  return NULL;
}

vec3f tumble_law_torque(const tumble_config *config, tumble_law_memory *memory, const tumble_motion *motion,
                        float sigma, float dt_s) {
  const law_input in = {motion->q, motion->rate_rad_s, motion->acceleration_rad_s2, sigma, dt_s, config};
  if (!memory->begun) {
    config->law->begin(&in, memory->state);
  }
  memory->begun = true;
  return config->law->advance(&in, config->settings.slot, memory->state, memory->record);
}
