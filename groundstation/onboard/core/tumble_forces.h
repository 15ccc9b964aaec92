/* What the motors really give, and what else acts on the drone. Learned in flight. */
#pragma once

#include "tumble_estimator.h"
#include "tumble_rotors.h"

typedef struct {
  float strength;         /* true thrust over commanded, if `mass` is right */
  float thrust_g;         /* the rotors' true thrust over the weight */
  float full_thrust_g;    /* the same, at the most */
  vec3f outside_nm;       /* torque that is not the rotors': trim, the air, or a hand */
  vec2f sideways_g;       /* specific force in the rotors' plane, smoothed alike */
  float evidence, answer; /* least squares: ∫ commanded² dt and ∫ commanded · felt dt, in g */
} tumble_forces;

/* Call for each step in flight, from all zero. `in_free_air` is false where the ground or a hand may carry it. */
void tumble_forces_learn(tumble_forces *forces, const tumble_config *config, const tumble_rotors *rotors,
                         const tumble_estimator *estimator, vec3f acc_g, bool in_free_air, float dt_s);

/* The strength, or zero if too little has been flown to tell. */
float tumble_measured_strength(const tumble_forces *forces);
