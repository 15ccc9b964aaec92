#include "tumble_settings.h"

#include "tumble_laws.h"

#define DEAD_BAND_MARGIN 1.02f /* rounding must not drop a rotor into the dead band */
#define LEAST_THRUST_TO_WEIGHT 1.2f
#define CRC32_POLYNOMIAL 0xEDB88320u

void tumble_settings_reset(tumble_settings *settings) {
#define TUMBLE_SETTING(type, name, initial, ...) settings->name = (tumble_##type)(initial);
#include "tumble_tables.def"
}

/* NaN fails both comparisons. */
static bool is_between(float value, float lowest, float highest) { return value >= lowest && value <= highest; }

bool tumble_latch(tumble_config *config, const tumble_settings *settings, const tumble_own_laws *own, float dead_band_n,
                  float full_thrust_n) {
  config->settings = *settings;
  const tumble_settings *s = &config->settings;
  config->law = tumble_find_law(s, own);
  config->inertia_kg_m2 = (vec3f){s->jxx, s->jyy, s->jzz};
  config->min_force_n = dead_band_n * DEAD_BAND_MARGIN;
  config->max_force_n = least(s->maxThrust, full_thrust_n);

#define TUMBLE_SETTING(type, name, initial, lowest, highest, ...)     \
  if (!is_between((float)s->name, (float)(lowest), (float)(highest))) \
    return false;
#include "tumble_tables.def"
  return config->law && TUMBLE_MOTORS * config->max_force_n >= LEAST_THRUST_TO_WEIGHT * s->mass * TUMBLE_GRAVITY_M_S2;
}

static uint32_t crc32_add(uint32_t crc, const void *value, uint32_t size) {
  for (const uint8_t *byte = value; size > 0; size--, byte++) {
    crc ^= *byte;
    for (int bit = 0; bit < 8; bit++) {
      crc = crc >> 1 ^ (crc & 1u ? CRC32_POLYNOMIAL : 0u);
    }
  }
  return crc;
}

uint32_t tumble_settings_checksum(const tumble_config *config) {
  const tumble_settings *settings = &config->settings;
  uint32_t crc = UINT32_MAX;
#define TUMBLE_SETTING(type, name, ...) crc = crc32_add(crc, &settings->name, sizeof settings->name);
#include "tumble_tables.def"
  if (settings->law == LAW_OWN) {
    crc = crc32_add(crc, &settings->lawSource, sizeof settings->lawSource);
  }
  return ~crc32_add(crc, settings->slot, config->law ? config->law->slots * (uint32_t)sizeof(float) : 0u);
}
