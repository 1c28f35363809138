# Changes to the smoke grid: very short runs, and rules loose enough that slopes are still fitted.
name: lowest
ranges:
  agents: [1, 2, 4]
  episodes: [2^8, 2^9, 2^10]
  threshold: [1, 4, 16]
  ratio: [1.2, 1.5, 2]
  dimension: [4, 8, 12]
  horizon: [1, 2, 3, 4, 6]
  k: [1, 2]
  xi: [0.04, 0.08, 0.16]
computations: [lemmas, pareto] # the others take minutes, and use the same libraries
seeds: 4
max_seeds: 4
job_seconds: 10
rules: {min_points: 3, min_seeds: 4, resamples: 200}
