# Release 0.2 ran this in this folder, to give results/.
name: small
seeds: 8
max_seeds: 8
experiments:
  rule: {family: "own.py:lottery", schedule: "own.py:doubling", agents: 8, episodes: 2^13, predict: {regret: {T: 0.5}}}
  learner: {family: bandit, horizon: 2, learner: "own.py:Averages", exchange: asynchronous, agents: 2, episodes: 32, seeds: 2}
  from-file: {file: machine.csv, horizon: 4, costs: true, start_state: good, names: {rewards: price}, agents: 2, episodes: 64, seeds: 2}
