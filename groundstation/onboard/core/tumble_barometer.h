/* Decides how far the barometer is to be believed. Sunlight makes it jump by metres, and it can freeze. */
#pragma once

#include "tumble_types.h"

/* All zero at the start. */
typedef struct {
  float origin_m;   /* the reading that stands for an altitude of zero; it moves by each rejected jump */
  float excess_m;   /* the barometer, without its jumps, over the estimated altitude */
  float excess_m_s; /* how fast that grows */
  float reading_m, unchanged_s;
  float distrust_s; /* how much longer its readings are to be left out */
  float blind_s;    /* how long the height has gone without it; good readings pay that back */
  bool reads_low;   /* it has been overruled, and may now only raise the altitude */
  bool has_jumped;  /* in the latest step */
} tumble_barometer;

/* Makes the present reading stand for an altitude of zero. */
void tumble_barometer_zero(tumble_barometer *barometer);

/* Returns the error by which to correct the altitude, which is zero while the barometer is not believed.
 * `is_disturbed` says that the air or the light around it is known to be changing. */
float tumble_barometer_error_m(tumble_barometer *barometer, float reading_m, float altitude_m, bool is_disturbed,
                               float dt_s);

bool tumble_barometer_is_frozen(const tumble_barometer *barometer);

/* Why a flight cannot go on with this barometer, or REASON_NONE. */
tumble_reason tumble_barometer_failure(const tumble_barometer *barometer);
