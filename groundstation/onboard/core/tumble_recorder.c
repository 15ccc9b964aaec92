#include "tumble_recorder.h"

void tumble_recorder_open(tumble_recorder *recorder, uint16_t flight) {
  recorder->header = (tumble_record_header){.flight = flight, .stabilization_s = -1.0f};
  recorder->oldest = 0;
}

void tumble_recorder_add(tumble_recorder *recorder, const tumble_sample *sample) {
  tumble_record_header *header = &recorder->header;
  if (header->flight == 0 || header->closed) return;
  if (header->stored == 0) header->first_seq = sample->seq;
  if (sample->phase <= PHASE_ARMED && header->stored == TUMBLE_RECORD_LEAD_SAMPLES) {
    recorder->oldest = (uint16_t)((recorder->oldest + 1) % TUMBLE_RECORD_SAMPLES);
    header->first_seq++;
    header->stored--;
  }
  /* When full it keeps the recovery and lets the end of the descent go. */
  if (header->stored < TUMBLE_RECORD_SAMPLES) {
    recorder->samples[(recorder->oldest + header->stored++) % TUMBLE_RECORD_SAMPLES] = *sample;
  }
  if (sample->phase >= PHASE_DONE) {
    header->end_seq = sample->seq;
    header->closed = 1;
  }
}

bool tumble_recorder_read(const tumble_recorder *recorder, uint32_t address, uint8_t length,
                          uint8_t *bytes) {
  if (address > TUMBLE_RECORD_BYTES - length) return false;
  const uint32_t header_bytes = sizeof recorder->header;
  const uint32_t ring_start = recorder->oldest * (uint32_t)sizeof(tumble_sample);
  for (uint32_t at = address; at < address + length; at++) {
    *bytes++ = at < header_bytes
                   ? ((const uint8_t *)&recorder->header)[at]
                   : ((const uint8_t *)recorder->samples)[(ring_start + at - header_bytes) %
                                                          sizeof recorder->samples];
  }
  return true;
}
