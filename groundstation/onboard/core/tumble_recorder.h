/* The flight recorder: a header, then the samples from shortly before release, oldest first; then the law's own
 * values, the sensors for the first samples, what a throw fell short of, and how well the loop kept time. */
#pragma once

#include "tumble_estimator.h"

#define TUMBLE_RECORD_LEAD_SAMPLES 120

typedef struct {
#define TUMBLE_HEADER(type, name, ...) tumble_##type name;
#include "tumble_tables.def"
} tumble_record_header;

typedef struct {
#define TUMBLE_SENSOR(type, name, ...) tumble_##type name;
#include "tumble_tables.def"
} tumble_sensor_row;

/* One moment of the flight core. The `source` of each recorded variable in tumble_tables.def is taken from it. */
typedef struct {
  const tumble_input *input;
  const tumble_estimator *estimator;
  const float *force_n; /* one for each motor */
  float max_force_n, height_m, baro_m;
  uint16_t seq;
  uint8_t phase, flags;
} tumble_observation;

/* How well the loop kept time, from the release to the end of the flight. */
typedef struct {
  uint32_t longest_step_us; /* zero if the host does not time its steps */
  uint32_t missed_steps;    /* gyro samples for which the core was not called */
} tumble_timing;

typedef struct {
  tumble_record_header header;
  uint16_t oldest, oldest_sensed; /* where the two rings begin */
  tumble_sample samples[TUMBLE_RECORD_SAMPLES];
  uint16_t law_values[TUMBLE_LAW_ROWS][TUMBLE_LAW_RECORDS];
  tumble_sensor_row sensed[TUMBLE_SENSOR_ROWS];
  tumble_shortfall shortfall;
  tumble_timing timing;
} tumble_recorder;

#define TUMBLE_LAW_VALUES_AT (sizeof(tumble_record_header) + TUMBLE_RECORD_SAMPLES * sizeof(tumble_sample))
#define TUMBLE_SENSED_AT (TUMBLE_LAW_VALUES_AT + TUMBLE_LAW_ROWS * TUMBLE_LAW_RECORDS * sizeof(uint16_t))
#define TUMBLE_SHORTFALL_AT (TUMBLE_SENSED_AT + TUMBLE_SENSOR_ROWS * sizeof(tumble_sensor_row))
#define TUMBLE_TIMING_AT (TUMBLE_SHORTFALL_AT + sizeof(tumble_shortfall))
#define TUMBLE_RECORD_BYTES (TUMBLE_TIMING_AT + sizeof(tumble_timing))

_Static_assert(sizeof(tumble_sample) == 24, "a sample is one memory read");
_Static_assert(sizeof(tumble_record_header) == 24, "so is the header");
_Static_assert(sizeof(tumble_recorder) <= 30 * 1024, "the firmware has little RAM to spare");

void tumble_recorder_open(tumble_recorder *recorder, uint16_t flight);

/* Packs the moment into `sample`. While a record is open, also keeps it there, with the sensors and the law's values.
 */
void tumble_recorder_take(tumble_recorder *recorder, const tumble_observation *now,
                          const float law_values[TUMBLE_LAW_RECORDS], tumble_sample *sample);

/* `strength` is the motors' true thrust over the expected. */
void tumble_recorder_note_strength(tumble_recorder *recorder, float strength);

/* The host calls this after each step, since only it has a clock. `interval_us` is the time between this step's gyro
 * sample and that of the step before. */
void tumble_recorder_note_step(tumble_recorder *recorder, tumble_phase phase, uint32_t interval_us,
                               uint32_t duration_us);

/* False if the range lies outside the record. */
bool tumble_recorder_read(const tumble_recorder *recorder, uint32_t address, uint8_t length, uint8_t *bytes);
