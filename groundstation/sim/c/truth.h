/* What really happened since the latest arming. Only for judging the station and the laws. */
#pragma once

#include "body.h"
#include "tumble.h"

/* Times count from the rotors' start. Distances are from the place of release. NaN until the event. */
typedef struct {
  double release_s, stabilization_s, settling_s, ground_s, hover_end_s;
  double saturated_iae_s;                /* so far */
  double height_lost_m;                  /* within the measured window */
  double effort_n2m2s, hover_rate_rad_s; /* ∫‖τ‖²dt to the crossing; peak in the hover's last 0.5 s */
  double least_room_m;                   /* before a takeover for nearing the ground, as the core saw it */
  double top_height_m, motors_off_height_m;
  double landing_speed_m_s; /* downward, at the hardest touch */
  double drift_m;           /* at the first touch */
  double nearest_m;         /* to the thrower, with the rotors on and below the height of a raised hand */
  bool started, started_in_hand, climb_guarded;

  uint32_t flown_ms, free_ms;
  double error_rad, heading[2], release_m[2], fall_speed_m_s;
  tumble_phase phase;
} sim_truth;

void truth_forget(sim_truth *truth, const sim_state *state);

/* Call each step, after the core's. */
void truth_watch(sim_truth *truth, const sim_state *state, const tumble_core *core, bool in_hand);
