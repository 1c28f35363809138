# In this folder: cooplsvi run --cores 2 --configfile randomised.yaml
name: randomised
seeds: 8
max_seeds: 8
experiments:
  shared-doubling:
    family: bandit
    schedule: rules.py:shared_doubling
    horizon: 2
    agents: [1, 2, 4, 8]
    episodes: 2^15
    predict: {regret: {T: 0.5, M: 0.5}}
  randomised: # short, because NumPy is slow: logarithms still raise the slope here
    family: families.py:lottery
    learner: learners.py:RandomisedLSVI
    agents: 2
    episodes: [2^8, 2^9, 2^10, 2^11]
    predict: {regret: {T: 0.5}}
