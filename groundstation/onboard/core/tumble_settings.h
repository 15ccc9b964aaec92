/* Initial values, range checks and latching. */
#pragma once

#include "tumble_types.h"

void tumble_settings_reset(tumble_settings *settings);

/* Copies the settings into `config`, then checks the copy. False leaves it unfit to fly. */
bool tumble_latch(tumble_config *config, const tumble_settings *settings, float dead_band_n,
                  float full_thrust_n);

/* The usual CRC-32, over each setting's bytes in the order of the table. */
uint32_t tumble_settings_checksum(const tumble_settings *settings);
