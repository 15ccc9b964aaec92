/* The simulator's one source of chance. */
#pragma once

#include <stdint.h>

/* Unit variance and nearly normal: the sum of four uniform draws from SplitMix64. */
static inline double gaussian(uint64_t *state) {
  uint64_t z = (*state += 0x9e3779b97f4a7c15u);
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9u;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebu;
  z ^= z >> 31;
  const int sum = (int)((z & 0xffff) + ((z >> 16) & 0xffff) + ((z >> 32) & 0xffff) + (z >> 48));
  return (sum * (1 / 65535.0) - 2) * 1.7320508075688772;
}
