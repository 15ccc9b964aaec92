format: 1
laws:
- tau_b
- tau_2
trials_per_law: 2
order: shuffled
seed: 0
simulated: true
created_at: '2026-12-20T02:56:28+00:00'
