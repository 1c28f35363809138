# Does cooperative UCB-VI have regret √(MT), with communication that is logarithmic in T?
# In this folder: cooplsvi run --cores 2 --configfile config.yaml
name: ucbvi
experiments:
  ucbvi-regret: &ucbvi
    family: bandit
    horizon: 2
    learner: ucbvi.py:UCBVI
    replan: sync # an agent keeps its policy until it syncs, so Python runs only then
    schedule: rules.py:shared_doubling
    threshold: 2
    agents: 8
    episodes: 2^16
    predict: {regret: {T: 0.5}} # at the worst gap, which a search finds for each T
  ucbvi-agents:
    <<: *ucbvi
    agents: [1, 2, 4, 8, 16, 32] # a narrower range leaves the interval too wide for a verdict
    predict: {regret: {M: 0.5}}
  ucbvi-communication:
    <<: *ucbvi
    episodes: 2^18
    gap: 0 # every action stays in use, so the rate of syncs does not change as the agents learn
    predict: {messages_per_doubling: {T: 0}} # a logarithm grows by the same amount whenever T doubles
