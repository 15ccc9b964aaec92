format: 1
laws:
- soft
- curve
- mine
trials_per_law: 1
order: shuffled
seed: 236559327
primary:
- soft
- curve
difference_s: 0.3
blind: true
simulated: true
created_at: '2026-12-20T15:47:16+00:00'
history:
- at: '2026-12-20T15:47:23+00:00'
  after_trial: 3
  changed:
    difference_s:
      from: '0.2'
      to: '0.3'
