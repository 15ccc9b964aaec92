/* Initial values, range checks and latching. */
#pragma once

#include "tumble_types.h"

void tumble_settings_reset(tumble_settings *settings);

/* Copies the settings into `config`, then checks the copy. False leaves it unfit to fly. */
bool tumble_latch(tumble_config *config, const tumble_settings *settings, const tumble_own_laws *own, float dead_band_n,
                  float full_thrust_n);

/* The usual CRC-32, over the bytes of each latched setting that is in use. */
uint32_t tumble_settings_checksum(const tumble_config *config);
