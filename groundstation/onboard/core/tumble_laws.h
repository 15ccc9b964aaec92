/* Finding a law, and running it. tumble_law.h says how to write one. */
#pragma once

#include "tumble_law.h"

/* All that a law remembers, so that the selector can try things on a copy. */
typedef struct {
  _Alignas(8) unsigned char state[TUMBLE_LAW_STATE_BYTES];
  float record[TUMBLE_LAW_RECORDS];
  bool begun; /* clear the whole to start afresh */
} tumble_law_memory;

/* Those that `firmware export` has put in. */
extern const tumble_own_laws TUMBLE_EXPORTED_LAWS;

/* NULL if the settings name none that is here. */
const tumble_law *tumble_find_law(const tumble_settings *settings, const tumble_own_laws *own);

/* Torque in N·m, body axes, before any limit. It may be anything: the law is not trusted. */
vec3f tumble_law_torque(const tumble_config *config, tumble_law_memory *memory, const tumble_motion *motion,
                        float sigma, float dt_s);
