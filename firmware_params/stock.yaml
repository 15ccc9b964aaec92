# The paper's gains on an idealised Crazyflie 2.1. In simulation they oscillate on a real one: see field.yaml.
# Copy it to make your own. The window shows every setting, with its unit and range.
format: 1
vehicle: stock

law: tau_2
selector: predictive
kTheta: 1000      # 1/s²
kOmega: 100       # 1/s

mass: 0.029       # kg, with battery and decks
maxThrust: 0.12   # N a motor
yawLever: 0.00699 # m, rotor torque per thrust
