/* Flies every law and selector, then feeds the core garbage. Built with the sanitizers. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "stock_vehicle.h"
#include "world.h"

static sim_world world;

static bool fly(uint8_t law, uint8_t selector, int until) {
  static double push[200][6];
  for (int i = 0; i < 200; i++) {
    memcpy(push[i], (double[6]){0, 0, 30, i * 0.05, i * -0.03, i * 0.02}, sizeof push[i]);
  }
  world = (sim_world){.vehicle = vehicle,
                      .body.state = {.position_m = {0, 0, 1.2}, .q = {1, 0, 0, 0}},
                      .in_hand = true,
                      .has_module = true,
                      .sends_heartbeat = true};
  world_boot(&world, law);
  world.core.settings.law = law;
  world.core.settings.selector = selector;
  world_run(&world, 1200);
  world.core.port.arm = 1;
  world_run(&world, 2000);
  world.script = push[0];
  world.script_rows = 200;
  world.lets_go = true;
  return world_run_until(&world, until, 30000) && world.truth.started;
}

static float any_float(void) {
  const uint32_t bits = (uint32_t)rand() * 2654435761u;
  float value;
  memcpy(&value, &bits, sizeof value);
  return rand() % 50 ? (float)(rand() % 200 - 100) / 40.0f : value;
}

static bool survives_garbage(void) {
  tumble_core *core = &world.core;
  uint32_t time_us = core->time_us;
  for (int step = 0; step < 3000; step++) {
    const tumble_input input = {time_us += (uint32_t)(rand() % 2000),
                                {any_float(), any_float(), any_float()},
                                {any_float(), any_float(), any_float()},
                                any_float(),
                                any_float(),
                                true,
                                true};
    if (step % 500 == 499) {
      core->port.arm = (uint16_t)rand();
    }
    tumble_step(core, &input);
    for (int i = 0; i < 4; i++) {
      if (!(core->output.force_n[i] >= 0 && core->output.force_n[i] <= 0.12f)) {
        return false;
      }
    }
    uint8_t bytes[255];
    tumble_recorder_read(&core->recorder, step % 2 ? (uint32_t)rand() % 25000 : 0u - (uint32_t)step, (uint8_t)rand(),
                         bytes);
  }
  return true;
}

int main(int count, char **arguments) {
  const tumble_phase last_phases[] = {PHASE_RECOVERING, PHASE_HOVERING, PHASE_DESCENDING, PHASE_DONE};
  int flights = 0;
  for (int law = 0; law < atoi(arguments[count - 1]); law++) {
    for (uint8_t selector = 0; selector <= SELECT_HOLD; selector++) {
      for (size_t i = 0; i < sizeof last_phases / sizeof *last_phases; i++) {
        flights += fly((uint8_t)law, selector, last_phases[i]) && survives_garbage();
      }
    }
  }
  printf("%d\n", flights);
}
