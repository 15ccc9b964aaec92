#include "tumble_recorder.h"

#include <string.h>

#define FIXED_LARGEST 32767.0f
#define LEAST_FORCE_LIMIT_N 0.01f /* settings that were refused may leave a limit of zero */
#define HALF_LARGEST 65504.0f
#define HALF_SIGN 0x8000u
#define HALF_NAN 0x7E00u

void tumble_recorder_open(tumble_recorder *recorder, uint16_t flight) {
  recorder->header = (tumble_record_header){.flight = flight, .stabilization_s = -1.0f};
  recorder->oldest = recorder->oldest_sensed = 0;
  recorder->shortfall = (tumble_shortfall){0};
  recorder->timing = (tumble_timing){0};
}

/* Rounds to the nearest integer, and saturates. */
static int16_t fixed(float value, float scale) {
  const float scaled = within(value * scale, -FIXED_LARGEST, FIXED_LARGEST);
  return (int16_t)(scaled + (scaled < 0.0f ? -0.5f : 0.5f));
}

/* The packings that tumble_tables.def may name. OF_LIMIT is for a force, as a fraction of the motors' limit. */
#define PACK_AS_IS(source, scale) (source)
#define PACK_SCALED(source, scale) fixed(source, scale)
#define PACK_OF_LIMIT(source, scale) fixed(source, (scale) / greatest(now->max_force_n, LEAST_FORCE_LIMIT_N))

static void pack_sample(const tumble_observation *now, tumble_sample *sample) {
#define TUMBLE_LOG(type, name, packing, source, scale, ...) sample->name = (tumble_##type)PACK_##packing(source, scale);
#include "tumble_tables.def"
}

static void pack_sensors(const tumble_observation *now, tumble_sensor_row *row) {
#define TUMBLE_SENSOR(type, name, packing, source, scale, ...) row->name = (tumble_##type)PACK_##packing(source, scale);
#include "tumble_tables.def"
}

/* IEEE half precision. The product has a half's exponent, small values included, so a shift does the rest. */
static uint16_t as_half(float value) {
  if (!(fabsf(value) <= HALF_LARGEST)) {
    return HALF_NAN;
  }
  const float rescaled = fabsf(value) * 0x1p-112f;
  uint32_t bits;
  memcpy(&bits, &rescaled, sizeof bits);
  return (uint16_t)((bits + 0x1000u) >> 13 | (value < 0.0f ? HALF_SIGN : 0u));
}

void tumble_recorder_note_strength(tumble_recorder *recorder, float strength) {
  recorder->header.strength = (uint16_t)fixed(strength, TUMBLE_STRENGTH_SCALE);
}

void tumble_recorder_note_step(tumble_recorder *recorder, tumble_phase phase, uint32_t interval_us,
                               uint32_t duration_us) {
  if (tumble_phase_is_before_release(phase) || recorder->header.closed) {
    return;
  }
  tumble_timing *timing = &recorder->timing;
  if (duration_us > timing->longest_step_us) {
    timing->longest_step_us = duration_us;
  }
  /* To the nearest period, since the gyro's pace is not exactly 1 kHz. */
  const uint32_t periods = (interval_us + TUMBLE_STEP_PERIOD_US / 2) / TUMBLE_STEP_PERIOD_US;
  if (periods > 1) {
    timing->missed_steps += periods - 1;
  }
}

void tumble_recorder_take(tumble_recorder *recorder, const tumble_observation *now,
                          const float law_values[TUMBLE_LAW_RECORDS], tumble_sample *sample) {
  pack_sample(now, sample);
  tumble_record_header *header = &recorder->header;
  if (header->flight == 0 || header->closed) {
    return;
  }
  if (header->stored == 0) {
    header->first_seq = sample->seq;
  }
  if (tumble_phase_is_before_release(sample->phase) && header->stored == TUMBLE_RECORD_LEAD_SAMPLES) {
    recorder->oldest = (uint16_t)((recorder->oldest + 1) % TUMBLE_RECORD_SAMPLES);
    recorder->oldest_sensed = (uint16_t)((recorder->oldest_sensed + 1) % TUMBLE_SENSOR_ROWS);
    header->first_seq++;
    header->stored--;
  }
  if (header->stored < TUMBLE_SENSOR_ROWS) {
    pack_sensors(now, &recorder->sensed[(recorder->oldest_sensed + header->stored) % TUMBLE_SENSOR_ROWS]);
  }
  /* When full it keeps the recovery and lets the end of the descent go. */
  if (header->stored < TUMBLE_RECORD_SAMPLES) {
    recorder->samples[(recorder->oldest + header->stored++) % TUMBLE_RECORD_SAMPLES] = *sample;
  }
  const uint16_t row = (uint16_t)(sample->seq - header->start_seq);
  if (header->started && row < TUMBLE_LAW_ROWS) {
    for (int i = 0; i < TUMBLE_LAW_RECORDS; i++) {
      recorder->law_values[row][i] = as_half(law_values[i]);
    }
  }
  if (tumble_phase_has_ended(sample->phase)) {
    header->end_seq = sample->seq;
    header->closed = 1;
  }
}

bool tumble_recorder_read(const tumble_recorder *recorder, uint32_t address, uint8_t length, uint8_t *bytes) {
  if (address > TUMBLE_RECORD_BYTES - length) {
    return false;
  }
  const uint32_t header_bytes = sizeof recorder->header;
  const uint32_t ring_start = recorder->oldest * (uint32_t)sizeof(tumble_sample);
  const uint32_t sensed_start = recorder->oldest_sensed * (uint32_t)sizeof(tumble_sensor_row);
  for (uint32_t at = address; at < address + length; at++) {
    if (at < header_bytes) {
      *bytes++ = ((const uint8_t *)&recorder->header)[at];
    } else if (at < TUMBLE_LAW_VALUES_AT) {
      *bytes++ = ((const uint8_t *)recorder->samples)[(ring_start + at - header_bytes) % sizeof recorder->samples];
    } else if (at < TUMBLE_SENSED_AT) {
      *bytes++ = ((const uint8_t *)recorder->law_values)[at - TUMBLE_LAW_VALUES_AT];
    } else if (at < TUMBLE_SHORTFALL_AT) {
      *bytes++ = ((const uint8_t *)recorder->sensed)[(sensed_start + at - TUMBLE_SENSED_AT) % sizeof recorder->sensed];
    } else if (at < TUMBLE_TIMING_AT) {
      *bytes++ = ((const uint8_t *)&recorder->shortfall)[at - TUMBLE_SHORTFALL_AT];
    } else {
      *bytes++ = ((const uint8_t *)&recorder->timing)[at - TUMBLE_TIMING_AT];
    }
  }
  return true;
}
