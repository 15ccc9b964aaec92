# The paper's vehicle, idealised: 32 g, thrust-to-weight 2.4.
base: stock
mass_kg: 0.032
full_thrust_n: 0.188
yaw_lever_m: 0.00516
