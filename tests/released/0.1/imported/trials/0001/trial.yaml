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
firmware: ''
station: 0.1.0
thrust_limit_n: null
imported_from: log.csv sha256:a6697153eb119162cd526a982df3467d4206180df249f610e2adb823ec2367c8
settings:
  measured from: peak
