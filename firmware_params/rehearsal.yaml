# The whole sequence with the motors held at zero, to try the throw detector over a cushion.
format: 1
vehicle: stock

rehearsal: on
