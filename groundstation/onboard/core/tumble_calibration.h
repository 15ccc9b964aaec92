/* Corrects the gyro's scale and misalignment, and the accelerometer's offset. */
#pragma once

#include "tumble_types.h"

/* Corrects nothing if what is stored is unfinished or beyond belief. */
void tumble_calibration_latch(tumble_calibration *used, const tumble_calibration *stored);

void tumble_calibration_apply(const tumble_calibration *calibration, tumble_input *input);
