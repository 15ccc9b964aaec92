"""The safety and scoring rules that `benchmarks.mutations` removes, one at a time, with a module for each area."""
