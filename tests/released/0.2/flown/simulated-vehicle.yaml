base: field
mass_kg: 0.031
arm_m: 0.046
inertia_kg_m2:
- 1.657e-05
- 1.666e-05
- 2.926e-05
inertia_products_kg_m2:
- 8.3e-07
- 7.2e-07
- 1.8e-06
inertia_scale:
  from: 0.9
  to: 1.6
full_thrust_n: 0.12
yaw_lever_m: 0.00699
motor_strength:
  from: 0.85
  to: 1.05
motor_spread:
  from: 0.95
  to: 1.05
rotor_lag_s:
  from: 0.064
  to: 0.088
rotor_slowing:
  from: 1.0
  to: 1.12
rotor_start_s:
  from: 0.0
  to: 0.05
rotor_inertia_kg_m2:
  from: 0.0
  to: 6.1e-08
loop_delay_s:
  from: 0.002
  to: 0.008
tilt_trim:
  from: 0.02
  to: 0.08
yaw_trim:
  from: 0.02
  to: 0.07
body_drag_kg_m:
  from: 0.0006
  to: 0.0014
rotor_drag_kg_s:
  from: 0.01
  to: 0.013
climb_drag_kg_s:
  from: 0.0046
  to: 0.012
air_moment_kg_m_s:
- from: 0.00033
  to: 0.0008
- from: 0.00058
  to: 0.0008
air_moment_limit_m_s:
  from: 1.5
  to: 6.0
imu_offset_m:
- 0.007
- -0.005
- 0.005
gyro_scale:
  from: 0.99
  to: 1.01
gyro_misalignment:
  from: -0.01
  to: 0.01
acc_offset_g:
  from: -0.02
  to: 0.02
baro_airspeed_share:
  from: -0.5
  to: 0.5
baro_thrust_m:
  from: -0.4
  to: 0.4
baro_ground_m:
  from: -0.5
  to: 0.0
throw_sideways_m_s: 2.5
wind_m_s: 1.0
