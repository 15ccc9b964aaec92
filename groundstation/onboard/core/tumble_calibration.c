#include "tumble_calibration.h"

void tumble_calibration_latch(tumble_calibration *used, const tumble_calibration *stored) {
  *used = *stored;
  bool believable = used->calDate != 0;
#define TUMBLE_CORRECTION(name, most) believable = believable && fabsf(used->name) <= (float)(most);
#include "tumble_tables.def"
  if (!believable) {
    *used = (tumble_calibration){0};
  }
}

void tumble_calibration_apply(const tumble_calibration *c, tumble_input *input) {
  const vec3f w = input->gyro_rad_s;
  input->gyro_rad_s.x += c->calXX * w.x + c->calXY * w.y + c->calXZ * w.z;
  input->gyro_rad_s.y += c->calYX * w.x + c->calYY * w.y + c->calYZ * w.z;
  input->gyro_rad_s.z += c->calZX * w.x + c->calZY * w.y + c->calZZ * w.z;
  input->acc_g = v_sub(input->acc_g, (vec3f){c->calAX, c->calAY, c->calAZ});
}
