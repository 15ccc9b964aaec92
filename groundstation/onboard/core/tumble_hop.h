/* The hop: the drone takes off from the ground, flies small doublets and lands, to show that it is fit to be thrown.
 * It is the one flight that starts the rotors with no throw, so it has a request and limits of its own. */
#pragma once

#include "tumble_health.h"

#define TUMBLE_HOP_HEIGHT_M 1.0f

/* All zero at start-up. */
typedef struct {
  float key_age_s;
} tumble_hop_gate;

/* Call for each step. Offers a token in the port while the drone rests level and unarmed, and withdraws it as soon as
 * the drone moves or arms, or a request has waited too long. No token is offered twice. */
void tumble_hop_offer(tumble_hop_gate *gate, tumble_port *port, const tumble_health *health,
                      const tumble_estimator *estimator, uint32_t time_us, bool is_active, float dt_s);

/* Whether the port asks for a hop with the token that is on offer. */
bool tumble_hop_is_asked(const tumble_port *port);

/* Whether the drone has been level and at rest on something solid for long enough. */
bool tumble_hop_may_start(const tumble_health *health, const tumble_estimator *estimator);

/* Why the motors must be cut now, or REASON_NONE. */
tumble_reason tumble_hop_upset(const tumble_motion *motion);

/* What the doublets add to the lean and the yaw rate at one moment. */
typedef struct {
  vec2f lean;
  float yaw_rate_rad_s;
  bool has_ended;
} tumble_doublet;

tumble_doublet tumble_hop_doublet(float time_s);
