# Run this grid with: cooplsvi run --configfile THIS_FILE
#
# To find the best bonus_scale and threshold for your own MDP, you need no config:
#   cooplsvi tune FILE --horizon 20 --agents 8 --episodes 2e4
name: mine # the results go to results/mine/
seed: 0 # every run's seed follows from this one
seeds: 10 # runs for each combination of an experiment's values

experiments:
  # An experiment runs every combination of its values. Give one value or a list.
  first-try:
    family: bandit # the kind of MDP; others are bits, dense, rivals and dense-joint
    actions: 4
    horizon: 2 # H: the steps in an episode
    gap: 0.4 # how much better the best action is
    agents: [2, 8] # M
    episodes: 2e4 # T, for each agent
    threshold: [10, inf] # S: a larger one syncs less often, and inf never
    # 1 is the theorems' exploration bonus. With a smaller one most runs learn sooner, but some can lock
    # onto a wrong action for ever. `cooplsvi tune` looks for a value that avoids this.
    bonus_scale: 1

  # On your own MDP, each run is also checked against the proofs' inequalities, and compared with
  # agents that never sync.
  # lake:
  #   file: lake.npz # try: cooplsvi convert FrozenLake-v1 lake.npz --horizon 10
  #   agents: 4
  #   episodes: 2000
  #   threshold: 10
  #   bonus_scale: [0.01, 0.1] # at 1 learning is slow, but values this small risk the trap above
  #   start_state: 0 # also costs, transition_axes, names and the other options of `cooplsvi simulate`
