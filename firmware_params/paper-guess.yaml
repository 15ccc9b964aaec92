# OUR GUESS at the paper's flight set-up, whose selector's constants we could not find. Flown in simulation only.
# With this cost of torque, tau_2 takes the share of tau_b's time that the paper measured. That does not show that
# the paper used it. These gains oscillate on a simulated real drone: see field.yaml.
format: 1
vehicle: paper

selEffort: 1
