name: default
seed: 0
seeds: 10
job_seconds: 55.0
rules: {tolerance: 0.1, doublings: 5, min_points: 4, min_seeds: 8, resamples: 2000}
computations: [bugs, calibration, counterexamples, lemmas, pareto]
experiments:
  audit-contexts: {family: dense, states: 3, actions: 2, dimension: 3, horizon: 3,
    contexts: additive, k: 3, chi: 2, agents: 4, episodes: 2048, threshold: 2.0, audit: true,
    seeds: 80}
  audit-deviations: {family: bandit, actions: 2, horizon: 3, gap: 0.2, xi: 0.05, agents: 4,
    episodes: 2048, threshold: 2.0, enlarged_bonus: true, audit: true, seeds: 80}
  audit-joint: {family: dense-joint, states: 2, actions: 2, dimension: 4, horizon: 3,
    agents: 2, episodes: 8192, threshold: 2.0, audit: true, seeds: 80}
  audit-parallel: {family: dense, states: 4, actions: 3, dimension: 4, horizon: 3,
    agents: 4, episodes: 4096, threshold: 2.0, audit: true, seeds: 80}
  bayes:
    family: dense-joint
    states: 2
    actions: 2
    dimension: 8
    horizon: 2
    agents: [2, 3, 4]
    episodes: 8192
    threshold: 2.0
    frontier: true
    seeds: 10
  bonus-proof: {family: dense, states: 4, actions: 3, dimension: 4, horizon: 3, agents: 4,
    episodes: 4096, threshold: 2.0, bonus_form: proof, audit: true, seeds: 10}
  bonus-scale:
    family: dense
    states: 4
    actions: 3
    dimension: 4
    horizon: 3
    agents: 4
    episodes: 4096
    threshold: 2.0
    bonus_scale: [0.0, 0.01, 0.03, 0.1, 0.3, 1.0]
    audit: true
    seeds: 10
  contexts:
    family: bandit
    actions: 2
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056, 0.028]
    contexts: additive
    k: 2
    chi: 2
    agents: [2, 4, 8, 16]
    episodes: 65536
    threshold: 1.0
    seeds: 10
  contexts-blind:
    family: bandit
    actions: 2
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056, 0.028]
    contexts: additive
    k: 2
    chi: 2
    agents: 16
    episodes: 65536
    threshold: 1.0
    blind: true
    seeds: 10
  contexts-chi:
    family: bandit
    actions: 2
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056, 0.028]
    contexts: additive
    k: 4
    chi: [1, 2, 3, 4]
    agents: 8
    episodes: 32768
    threshold: 1.0
    seeds: 20
  contexts-identical-blind:
    family: bandit
    actions: 2
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056, 0.028]
    contexts: additive
    k: 1
    chi: 1
    agents: 8
    episodes: 32768
    threshold: 1.0
    blind: true
    seeds: 10
  contexts-k:
    family: bandit
    actions: 2
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056, 0.028]
    contexts: additive
    k: [1, 2, 4, 8]
    chi: 1
    agents: 8
    episodes: 32768
    threshold: 1.0
    seeds: 10
  contexts-k-fixed-bonus:
    family: bandit
    actions: 2
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056, 0.028]
    contexts: additive
    k: [1, 2, 4, 8]
    chi: 1
    agents: 8
    episodes: 32768
    threshold: 1.0
    bonus_dimension: 8
    seeds: 10
  deviation-decay:
    family: bandit
    actions: 2
    horizon: 2
    gap: [0.0, 0.014, 0.028, 0.056, 0.11, 0.23, 0.45, 0.9]
    xi: 0.5
    xi_decay: [0.25, 0.5, 0.75]
    agents: 4
    episodes: [4096, 8192, 16384, 32768, 65536, 131072]
    threshold: 1.0
    enlarged_bonus: [true, false]
    seeds: 8
  deviation-fixed:
    family: bandit
    actions: 2
    horizon: 2
    gap: [0.0, 0.056, 0.23, 0.9]
    xi: 0.05
    xi_decay: 0.0
    agents: 4
    episodes: [8192, 16384, 32768, 65536, 131072, 262144]
    threshold: 1.0
    enlarged_bonus: [true, false]
    seeds: 8
  deviation-size:
    family: bandit
    actions: 2
    horizon: 2
    gap: [0.0, 0.014, 0.028, 0.056, 0.11, 0.23, 0.45, 0.9]
    xi: [0.01, 0.02, 0.04, 0.08, 0.16]
    xi_decay: 0.0
    agents: 4
    episodes: 65536
    threshold: 1.0
    enlarged_bonus: [true, false]
    seeds: 8
  frontier: {family: dense-joint, states: 2, actions: 2, dimension: 8, horizon: 3,
    agents: 2, episodes: 524288, threshold: 2.0, frontier: true, seeds: 10}
  interacting:
    family: bandit
    actions: 3
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056, 0.028]
    contexts: interacting
    k: 2
    chi: 2
    agents: 8
    episodes: 131072
    threshold: 1.0
    blind: [false, true]
    seeds: 10
  interacting-alone:
    family: bandit
    actions: 3
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056, 0.028]
    contexts: interacting
    k: 2
    chi: 2
    agents: 8
    episodes: 131072
    threshold: .inf
    blind: true
    seeds: 10
  joint-dimension:
    family: rivals
    actions: [8, 12, 16, 24]
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056]
    agents: 1
    episodes: 1048576
    threshold: 2.0
    seeds: 8
  joint-horizon:
    family: rivals
    actions: 2
    horizon: [2, 3, 4, 5]
    gap: [0.9, 0.45, 0.23, 0.11, 0.056, 0.028]
    agents: 2
    episodes: 524288
    threshold: 2.0
    seeds: 8
  joint-no-bonus:
    family: rivals
    actions: 2
    horizon: 2
    gap: [0.9, 0.23, 0.056, 0.014]
    agents: 2
    episodes: 1048576
    threshold: 2.0
    bonus_scale: 0.0
    seeds: 10
  joint-printed-trigger:
    family: rivals
    actions: 2
    horizon: 2
    gap: [0.9, 0.23, 0.056, 0.014]
    agents: 2
    episodes: 262144
    threshold: [2.0, 4.0, 8.0, 16.0]
    printed_trigger: true
    seeds: 10
  joint-random-start:
    family: rivals
    actions: 2
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056, 0.028, 0.014]
    agents: 2
    episodes: 1048576
    threshold: 2.0
    start: random
    seeds: 10
  joint-readings:
    family: rivals
    actions: 2
    horizon: 2
    gap: 0.45
    agents: 2
    episodes: 32768
    threshold: 2.0
    printed_trigger: [false, true]
    printed_bonus: [false, true]
    audit: true
    seeds: 10
  joint-regret:
    family: rivals
    actions: 2
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056, 0.028, 0.014]
    agents: 2
    episodes: 1048576
    threshold: 2.0
    seeds: 10
  joint-syncs:
    family: dense-joint
    states: 2
    actions: 3
    dimension: 8
    horizon: 3
    agents: 2
    episodes: 65536
    threshold: [1.1, 1.2, 1.5, 2.0, 4.0]
    seeds: 10
  joint-syncs-always:
    family: dense-joint
    states: 2
    actions: 3
    dimension: 8
    horizon: 3
    agents: 2
    episodes: 256
    threshold: [0.5, 1.0]
    seeds: 10
  joint-syncs-dimension:
    family: dense-joint
    states: 2
    actions: 3
    dimension: [4, 8, 12, 16, 24, 32]
    horizon: 3
    agents: 2
    episodes: 65536
    threshold: 2.0
    seeds: 10
  joint-syncs-horizon:
    family: dense-joint
    states: 2
    actions: 3
    dimension: 8
    horizon: [1, 2, 4, 8, 16]
    agents: 2
    episodes: 65536
    threshold: 2.0
    seeds: 10
  joint-syncs-other-trigger:
    family: dense
    states: 10
    actions: 4
    dimension: 8
    horizon: 3
    agents: 8
    episodes: 16384
    threshold: [1.1, 1.2, 1.5, 2.0, 4.0]
    seeds: 10
  joint-threshold:
    family: rivals
    actions: 2
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056, 0.028, 0.014]
    agents: 2
    episodes: 262144
    threshold: [2.0, 4.0, 8.0, 16.0]
    seeds: 20
  regret-bandit:
    family: bandit
    actions: 4
    horizon: 2
    gap: [0.9, 0.64, 0.45, 0.32, 0.23, 0.16, 0.11, 0.08, 0.056, 0.04, 0.028, 0.02,
      0.014]
    agents: [1, 2, 4, 8, 16, 32]
    episodes: 131072
    threshold: 1.0
    seeds: 10
  regret-bits:
    family: bits
    bits: 2
    horizon: 3
    gap: [0.9, 0.64, 0.45, 0.32, 0.23, 0.16, 0.11, 0.08, 0.056, 0.04]
    agents: [1, 2, 4, 8, 16]
    episodes: 262144
    threshold: 1.0
    seeds: 8
  regret-dimension:
    family: bandit
    actions: [8, 12, 20, 32]
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056, 0.028]
    agents: 8
    episodes: 131072
    threshold: 1.0
    seeds: 8
  regret-horizon:
    family: bandit
    actions: 4
    horizon: [2, 3, 4, 6, 8]
    gap: [0.45, 0.23, 0.11, 0.056, 0.028]
    agents: 8
    episodes: 32768
    threshold: 1.0
    seeds: 10
  regret-never-sync:
    family: bandit
    actions: 4
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056, 0.028]
    agents: [1, 2, 4, 8, 16, 32]
    episodes: 131072
    threshold: .inf
    seeds: 8
  regret-no-bonus:
    family: bandit
    actions: 4
    horizon: 2
    gap: [0.9, 0.23, 0.056, 0.014]
    agents: 32
    episodes: 131072
    threshold: 1.0
    bonus_scale: 0.0
    seeds: 10
  regret-threshold:
    family: bandit
    actions: 4
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056]
    agents: 8
    episodes: 16384
    threshold: [0.0, 1.0, 4.0, 16.0, 64.0, 256.0, 1024.0, 4096.0, 16384.0, .inf]
    seeds: 10
  remark-2:
    family: bandit
    actions: 4
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056, 0.028, 0.014]
    agents: 8
    episodes: [4096, 8192, 16384, 32768, 65536, 131072]
    threshold_rule: remark-2
    seeds: 10
  remark-9:
    family: rivals
    actions: 2
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056, 0.028]
    agents: 2
    episodes: [65536, 131072, 262144, 524288, 1048576]
    threshold_rule: remark-9
    rounds: 4.0
    seeds: 10
  schedules:
    family: bandit
    actions: 4
    horizon: 2
    gap: [0.9, 0.45, 0.23, 0.11, 0.056]
    agents: 8
    episodes: 16384
    threshold: [1.0, 16.0, 64.0, 256.0, 1024.0, 4096.0]
    schedule: [periodic, geometric]
    seeds: 10
  sharing:
    family: bandit
    actions: 4
    horizon: 2
    gap: 0.1
    xi: [0.0, 0.025, 0.05, 0.1, 0.2, 0.4]
    agents: 8
    episodes: 131072
    threshold: [1.0, .inf]
    seeds: 8
  slack: {family: bandit, actions: 4, horizon: 2, gap: 0.16, agents: 8, episodes: 16384,
    threshold: 1.0, audit: true, seeds: 10}
  syncs:
    family: dense
    states: 10
    actions: 4
    dimension: 8
    horizon: 3
    agents: 8
    episodes: 32768
    threshold: [1.0, 4.0, 16.0, 64.0, 256.0, 1024.0]
    seeds: 10
  syncs-agents:
    family: dense
    states: 10
    actions: 4
    dimension: 8
    horizon: 3
    agents: [1, 2, 4, 8, 16, 32, 64]
    episodes: 16384
    threshold: 4.0
    seeds: 10
  syncs-always: {family: dense, states: 10, actions: 4, dimension: 8, horizon: 3,
    agents: 8, episodes: 8192, threshold: 0.0, seeds: 10}
  syncs-dimension:
    family: dense
    states: 10
    actions: 4
    dimension: [2, 4, 8, 16, 24, 32]
    horizon: 3
    agents: 8
    episodes: 16384
    threshold: 4.0
    seeds: 10
  syncs-horizon:
    family: dense
    states: 10
    actions: 4
    dimension: 8
    horizon: [1, 2, 4, 8, 16, 32]
    agents: 8
    episodes: 16384
    threshold: 4.0
    seeds: 10
