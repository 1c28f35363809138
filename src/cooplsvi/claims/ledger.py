"""The paper's 40 numbered results, with a few words on each."""

THEOREMS = [
    "regret in copies of one MDP",
    "regret under small deviations",
    "regret with contexts",
    "regret in a multi-agent MDP",
]
PROPOSITIONS = ["the scalarised Bellman equation", "scalarised optima are Pareto-optimal", "Bayes regret"]
LEMMAS = {
    "sync count of Algorithm 1": [1],
    "sync count of Algorithm 2": [3],
    "norm of a policy's weights": [2, 24, 25],
    "norm of the learner's weights": [26, 27],
    "concentration": [4, 15, 19, 28, 29],
    "error of Q": [5, 12, 16, 20],
    "optimism": [6, 17, 21],
    "recursion": [7, 13, 18, 22],
    "martingale sum": [8, 23],
    "summed bonuses": [9],
    "gap between two agents' values": [10],
    "bias from other agents' data": [11],
    "log-determinant with contexts": [14],
    "covering number": [30, 31, 32],
    "elliptical potential": [33],
}

NUMBERED = {
    **{f"theorem-{n}": topic for n, topic in enumerate(THEOREMS, start=1)},
    **{f"proposition-{n}": topic for n, topic in enumerate(PROPOSITIONS, start=1)},
    **{
        f"lemma-{n}": topic
        for n, topic in sorted((n, topic) for topic, numbers in LEMMAS.items() for n in numbers)
    },
}
