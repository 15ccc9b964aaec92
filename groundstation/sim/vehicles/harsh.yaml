# `field`, with ranges as wide as other people's drones and models suggest, and with sensors that suffer outdoors.
# The manual's limits on space and wind hold on this vehicle. docs/simulator.md names the sources.
base: field

mass_kg: {from: 0.029, to: 0.035}                  # IMRC's drone has 34.7 g
rotor_lag_s: {from: 0.050, to: 0.112}              # from ARPL's log, up to Crazyflow's Crazyflie 2.1+
loop_delay_s: {from: 0.002, to: 0.011}             # ARPL's log

body_drag_kg_m: {from: 0, to: 0.0014}              # nothing shows that there is any
rotor_drag_kg_s: {from: 0.0077, to: 0.0176}        # 0.24 to 0.55 a second at 32 g: RotorPy, up to Brushless logs

baro_step_m: {from: -3, to: 3}                     # assumed; sunlight gives errors of metres on other autopilots
gyro_bias_deg_s: {from: -0.5, to: 0.5}             # 30 K of cooling, by the BMI088's data sheet
