# An idealised Crazyflie 2.1 with standard motors. Every other vehicle starts from this one.
mass_kg: 0.029
arm_m: 0.046
inertia_kg_m2: [16.57e-6, 16.66e-6, 29.26e-6]
inertia_products_kg_m2: 0
inertia_scale: 1

full_thrust_n: 0.12
yaw_lever_m: 0.00699
motor_strength: 1
motor_spread: 1
rotor_lag_s: 0.0625
rotor_slowing: 1
rotor_start_s: 0
rotor_inertia_kg_m2: 0
loop_delay_s: 0
tilt_trim: 0
tilt_trim_direction_deg: {from: 0, to: 360}
yaw_trim: 0

# The two drags and the sensor's place are estimates, not measurements.
body_drag_kg_m: 0.001
rotor_drag_kg_s: 0.009
climb_drag_kg_s: 0
air_moment_kg_m_s: 0
air_moment_limit_m_s: 3

imu_offset_m: [0.007, -0.005, 0.005]
gyro_scale: 1
gyro_misalignment: 0
acc_offset_g: 0
baro_airspeed_share: 0
baro_thrust_m: 0
baro_ground_m: 0

throw_sideways_m_s: 0
wind_m_s: 0

baro_step_m: 0
baro_spike_m: 0
baro_frozen: false
gyro_bias_deg_s: 0
step_time_s: 0
propeller_lift: 1
motor_direction: 1
self_test_fails: false
