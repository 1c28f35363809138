name: small
seed: 0
seeds: 8
max_seeds: 8
precision: 0.02
job_seconds: 30.0
rules: {tolerance: 0.1, doublings: 5, min_points: 4, min_seeds: 8, resamples: 2000}
computations: []
experiments:
  from-file:
    family: file
    agents: 2
    episodes: 64
    threshold: [2.0, .inf]
    audit: true
    file: machine.csv
    horizon: 4
    start_state: good
    costs: true
    names: rewards=price
    seeds: 2
  learner: {family: bandit, agents: 2, episodes: 32, exchange: asynchronous, learner: 'own.py:Averages',
    horizon: 2, seeds: 2}
  rule:
    family: own.py:lottery
    agents: 8
    episodes: [256, 512, 1024, 2048, 4096, 8192]
    schedule: own.py:doubling
    seeds: 8
    max_seeds: 8
    search: regret
    predict:
      regret: {T: 0.5}
