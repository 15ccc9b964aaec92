format: 1
vehicle: field
law: tau_sat
kTheta: 307.0
kOmega: 28.3
selector: predictive
selHorizon: 0.362
selEffort: 0.159
selMargin: 0.1
satSlope: 18.3
satBrake: 0.221
satMaxRate: 21.8
satRateGain: 35.9
satLead: 0.603
satSwerve: 0.755
satYawBrake: 0.81
satHeadStart: 0.656
satDecouple: 0.324
mass: 0.0305
jxx: 2.07e-05
jyy: 2.08e-05
jzz: 2.926e-05
armLength: 0.046
maxThrust: 0.12
yawLever: 0.00699
rotorLag: 0.076
rotorBoost: 2.43
rehearsal: 'off'
throwWait: 20.0
launchSpeed: 3.5
armReach: 1.4
clearTime: 0.2
recoverTime: 2.5
hoverTime: 1.0
descentSpeed: 1.0
conditions:
  soft:
    law: tau_2
    kTheta: 200.0
    kOmega: 25.0
  curve:
    shape: 1.2 * tanh(theta / 2)
  mine:
    law: laws/60eb3730/mine.c
