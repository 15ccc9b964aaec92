format: 1
number: 1
law: theirs
simulated: true
vehicle: ''
outcome: recovered
reason: ''
finished: true
stabilization_s: 0.24193548387096772
settling_s: 0.24193548387096772
onboard_stabilization_s: null
theta0_deg: 90.0
omega0_rad_s: null
samples_lost: 0
samples_fetched: 0
armed_at: ''
battery_v: null
uri: ''
serial: ''
firmware: ''
station: 0.2.0
module_version: 1
thrust_limit_n: null
motor_strength: null
climb_guarded: false
calibration: {}
imported_from: log.csv sha256:a6697153eb119162cd526a982df3467d4206180df249f610e2adb823ec2367c8
assumptions:
- Attitude from stabilizer.roll, stabilizer.pitch (Euler angles in deg, pitch inverted);
  time from Timestamp, in ms.
- 'Read as with: --time Timestamp --time-unit ms --attitude stabilizer.roll,stabilizer.pitch
  --angle-unit deg --pitch inverted --up z'
- '''Timestamp'' names no unit, but steps by 10, so it is in ms. --time-unit overrides
  that.'
settings:
  measured from: peak
condition: ''
shape: ''
law_source: ''
law_settings: {}
settings_checksum: ''
