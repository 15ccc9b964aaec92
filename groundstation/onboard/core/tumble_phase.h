/* The phases of a flight, and the questions that may be asked of one. tumble_tables.def declares the answers.
 * A new phase takes the next free number wherever it comes in a flight, so never compare two phases by number. */
#pragma once

#include <stdbool.h>

typedef enum {
#define TUMBLE_PHASE(name, number, traits) PHASE_##name = number,
#include "tumble_tables.def"
} tumble_phase;

typedef enum {
  TRAIT_ACTIVE = 1 << 0,
  TRAIT_ARMED = 1 << 1,
  TRAIT_FLYING = 1 << 2,
  TRAIT_MEASURED = 1 << 3,
  TRAIT_BEFORE_RELEASE = 1 << 4,
  TRAIT_RELEASE_TO_HOVER = 1 << 5,
  TRAIT_PAST_WINDOW = 1 << 6,
  TRAIT_ENDED = 1 << 7,
} tumble_phase_trait;

static inline bool tumble_phase_has(tumble_phase phase, tumble_phase_trait trait) {
  static const unsigned char TRAITS[] = {
#define TUMBLE_PHASE(name, number, traits) [number] = traits,
#include "tumble_tables.def"
  };
  return (TRAITS[phase] & trait) != 0;
}

/* A flight has been asked for and has not ended, so the rotors may turn. */
static inline bool tumble_phase_is_active(tumble_phase phase) { return tumble_phase_has(phase, TRAIT_ACTIVE); }

/* The firmware's supervisor has armed the drone for this flight. */
static inline bool tumble_phase_is_armed(tumble_phase phase) { return tumble_phase_has(phase, TRAIT_ARMED); }

/* The core drives the rotors, unless the flight is a rehearsal. */
static inline bool tumble_phase_is_flying(tumble_phase phase) { return tumble_phase_has(phase, TRAIT_FLYING); }

/* The law under test is flying: this is the measured window. */
static inline bool tumble_phase_is_measured(tumble_phase phase) { return tumble_phase_has(phase, TRAIT_MEASURED); }

/* The drone has not left the hand. */
static inline bool tumble_phase_is_before_release(tumble_phase phase) {
  return tumble_phase_has(phase, TRAIT_BEFORE_RELEASE);
}

/* The drone has left the hand, and the hover has not ended. */
static inline bool tumble_phase_is_release_to_hover(tumble_phase phase) {
  return tumble_phase_has(phase, TRAIT_RELEASE_TO_HOVER);
}

/* The drone is descending or the flight has ended, so nothing more will be measured. */
static inline bool tumble_phase_is_past_window(tumble_phase phase) {
  return tumble_phase_has(phase, TRAIT_PAST_WINDOW);
}

/* The flight has ended, by a landing or an abort. */
static inline bool tumble_phase_has_ended(tumble_phase phase) { return tumble_phase_has(phase, TRAIT_ENDED); }

/* Whether `phase` is `target`, or comes after it in a flight. */
static inline bool tumble_phase_has_reached(tumble_phase phase, tumble_phase target) {
  enum {
#define TUMBLE_PHASE(name, number, traits) PLACE_OF_##name,
#include "tumble_tables.def"
  };
  static const unsigned char PLACES[] = {
#define TUMBLE_PHASE(name, number, traits) [number] = PLACE_OF_##name,
#include "tumble_tables.def"
  };
  return PLACES[phase] >= PLACES[target];
}
