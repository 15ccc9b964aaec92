# For a real Crazyflie 2.1 with its standard motors. It has been flown in simulation only.
# Copy it to make your own, and set `mass` from a scale. The window shows every setting, with its unit and range.
format: 1
vehicle: field

law: tau_sat
selector: predictive

# The middle of the field vehicle's ranges.
mass: 0.0305      # kg, with battery and decks
maxThrust: 0.12   # N a motor; 0.18 with the thrust upgrade kit
yawLever: 0.00699 # m, rotor torque per thrust; 0.00516 with the kit
jxx: 20.7e-6      # kg·m²
jyy: 20.8e-6
rotorLag: 0.076   # s
descentSpeed: 1.0 # m/s; a longer descent drifts further
hoverTime: 1      # s; so does a longer hover

# From `python -m benchmarks.tune_field`. The first four stand for those in field-equal.yaml.
kTheta: 307       # 1/s²
kOmega: 28.3      # 1/s
selHorizon: 0.362
selEffort: 0.159
rotorBoost: 2.43
satSlope: 18.3
satBrake: 0.221
satMaxRate: 21.8
satRateGain: 35.9
satLead: 0.603
satSwerve: 0.755
satYawBrake: 0.81
satHeadStart: 0.656
satDecouple: 0.324
