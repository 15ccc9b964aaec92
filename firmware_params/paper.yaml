# The paper's vehicle and gains: 32 g, thrust-to-weight 2.4. For a real drone, see field.yaml.
# Copy it to make your own. The window shows every setting, with its unit and range.
format: 1
vehicle: paper

law: tau_2
selector: predictive
kTheta: 1000      # 1/s²
kOmega: 100       # 1/s

mass: 0.032       # kg, with battery and decks
maxThrust: 0.188  # N a motor
yawLever: 0.00516 # m, rotor torque per thrust
