format: 1
laws:
- theirs
trials_per_law: 1
order: shuffled
seed: 0
primary: []
difference_s: null
blind: false
simulated: true
created_at: '2026-12-20T15:47:25+00:00'
