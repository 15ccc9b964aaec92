# The field preset, with each of the paper's laws on gains of its own. It has been flown in simulation only.
# From `python -m benchmarks.tune_field`, which gives every law the same search.
format: 1
vehicle: field

conditions:
  tau_b: {kTheta: 351, kOmega: 29.5, selHorizon: 0.362, selEffort: 0.159}
  tau_1: {kTheta: 288, kOmega: 28.3, selHorizon: 0.225, selEffort: 0.391}
  tau_2: {kTheta: 287, kOmega: 27.1, selHorizon: 0.118, selEffort: 0.062}
