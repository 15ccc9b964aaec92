format: 1
laws:
- theirs
trials_per_law: 1
order: shuffled
seed: 0
simulated: true
created_at: '2026-12-20T15:45:19+00:00'
