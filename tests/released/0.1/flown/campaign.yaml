format: 1
laws:
- tau_b
- tau_sat
trials_per_law: 2
order: shuffled
seed: 0
simulated: true
created_at: '2026-12-20T15:45:13+00:00'
