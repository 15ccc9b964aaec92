"""Test equipment that the tests and the benchmarks share."""
