#include "tumble_hop.h"

#define RESTED_S 1.5f
#define LEVEL_COSINE 0.985f /* 10° */
#define KEY_LASTS_S 2.0f
#define UPSET_COSINE 0.82f /* 35° */
#define UPSET_YAW_RAD_S 6.0f
#define DOUBLET_S 0.9f
#define DOUBLET_LEAN 0.2f
#define DOUBLET_YAW_RAD_S 2.0f

bool tumble_hop_may_start(const tumble_health *health, const tumble_estimator *e) {
  return health->resting_s > RESTED_S && q_up(e->motion.q).z > LEVEL_COSINE;
}

bool tumble_hop_is_asked(const tumble_port *port) { return port->hopToken != 0 && port->hopKey == port->hopToken; }

void tumble_hop_offer(tumble_hop_gate *gate, tumble_port *port, const tumble_health *health, const tumble_estimator *e,
                      uint32_t time_us, bool is_active, float dt_s) {
  const bool has_lapsed = lasts(&gate->key_age_s, tumble_hop_is_asked(port), KEY_LASTS_S, dt_s);
  if (has_lapsed) {
    port->hopFlight = 0;
  }
  if (is_active || has_lapsed || !tumble_hop_may_start(health, e)) {
    port->hopToken = 0;
  } else if (port->hopToken == 0) {
    /* The gyro's noise makes it differ from one start-up to the next. */
    port->hopToken = (time_us ^ (uint32_t)(int32_t)(1e9f * within(health->smooth_rate_rad_s.x, -1.0f, 1.0f))) | 1u;
    port->hopKey = 0;
  }
}

tumble_reason tumble_hop_upset(const tumble_motion *motion) {
  if (q_up(motion->q).z < UPSET_COSINE) {
    return REASON_HOP_TILTED;
  }
  return fabsf(motion->rate_rad_s.z) > UPSET_YAW_RAD_S ? REASON_HOP_SPUN : REASON_NONE;
}

/* One axis after another. Each doublet goes +, -, +, - for 1, 2, 2 and 1 sixths of its time, so it ends as it began. */
tumble_doublet tumble_hop_doublet(float time_s) {
  static const float SIGNS[6] = {1.0f, -1.0f, -1.0f, 1.0f, 1.0f, -1.0f};
  const int sixths = (int)(time_s * (6.0f / DOUBLET_S));
  const float sign = SIGNS[sixths % 6];
  switch (sixths / 6) {
    case 0:
      return (tumble_doublet){.lean.y = sign * DOUBLET_LEAN};
    case 1:
      return (tumble_doublet){.lean.x = sign * DOUBLET_LEAN};
    case 2:
      return (tumble_doublet){.yaw_rate_rad_s = sign * DOUBLET_YAW_RAD_S};
    default:
      return (tumble_doublet){.has_ended = true};
  }
}
