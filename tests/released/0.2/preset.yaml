vehicle: field
hoverTime: 1
conditions:
  soft: {law: tau_2, kTheta: 200, kOmega: 25}
  curve: {shape: "1.2 * tanh(theta / 2)"}
  mine: {law: mine.c}
