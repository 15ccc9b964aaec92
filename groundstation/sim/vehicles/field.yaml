# A brushed Crazyflie 2.1 as other people's real flights show it. docs/simulator.md names the sources.
# "Assumed" marks a range for which no recording was found.
base: stock

mass_kg: {from: 0.029, to: 0.032}                  # bare, or with one deck
inertia_scale: {from: 0.9, to: 1.6}                # IMRC: 15 to 27e-6 kg·m² in roll and pitch
inertia_products_kg_m2: [0.83e-6, 0.72e-6, 1.8e-6] # the firmware's xy, xz and yz

motor_strength: {from: 0.85, to: 1.05}             # IMRC: weight over commanded thrust
motor_spread: {from: 0.95, to: 1.05}               # IMRC: each rotor's speed against its command
rotor_lag_s: {from: 0.064, to: 0.088}              # IMRC: command to measured speed
rotor_slowing: {from: 1.0, to: 1.12}               # IMRC
rotor_start_s: {from: 0, to: 0.05}                 # assumed
rotor_inertia_kg_m2: {from: 0, to: 6.1e-8}         # IMRC: up to 0.0021 of the yaw inertia, and none in some fits
loop_delay_s: {from: 0.002, to: 0.008}             # the gyro chip's own filter, up to IMRC's lag beyond the rotors'
tilt_trim: {from: 0.02, to: 0.08}                  # NanoBench, IMRC
yaw_trim: {from: 0.02, to: 0.07}                   # IMRC

body_drag_kg_m: {from: 0.0006, to: 0.0014}         # assumed
rotor_drag_kg_s: {from: 0.010, to: 0.013}          # NanoBench, IMRC: 0.36 to 0.45 a second in all
climb_drag_kg_s: {from: 0.0046, to: 0.012}         # IMRC: 0.15 to 0.40 a second
air_moment_kg_m_s:                                 # from IMRC's rotor speeds, up to NanoBench's commands
  - {from: 0.00033, to: 0.0008}
  - {from: 0.00058, to: 0.0008}
air_moment_limit_m_s: {from: 1.5, to: 6}           # assumed: it grows straight as far as measured, 1.4 m/s

gyro_scale: {from: 0.99, to: 1.01}                 # assumed; IMRC's yaw axis is within 0.02 %
gyro_misalignment: {from: -0.01, to: 0.01}         # IMRC: at most 1 % of yaw shows on roll and pitch
acc_offset_g: {from: -0.02, to: 0.02}              # assumed
baro_airspeed_share: {from: -0.5, to: 0.5}         # assumed
baro_thrust_m: {from: -0.4, to: 0.4}               # assumed
baro_ground_m: {from: -0.5, to: 0}                 # assumed

throw_sideways_m_s: 2.5                            # Delft's throws: 2.1 to 2.3 m/s
