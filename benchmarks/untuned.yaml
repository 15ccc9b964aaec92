# Where the search for the shipped gains starts: rough guesses.
format: 1
vehicle: field
kTheta: 280
kOmega: 28
selHorizon: 0.3
selEffort: 0.3
rotorBoost: 1.5
satSlope: 16
satBrake: 0.25
satMaxRate: 20
satRateGain: 30
satLead: 0.8
satSwerve: 0.5
satYawBrake: 1
satHeadStart: 0.3
satDecouple: 0.5
conditions:
  lee: {kTilt: 180, kYaw: 150, dTilt: 20, dYaw: 16}
  tilt_first: {kTilt: 130, kYaw: 100, dTilt: 24, dYaw: 20}
  pid: {kAngle: 4.6, maxRate: 15, kp: 24, ki: 20, kd: 0.1, iLimit: 0.3}
