"""Theorem 3 of Dubey & Pentland (2021) fails, and one changed index repairs it. This needs only NumPy.

Run `python examples/theorem_3.py [EPISODES [C [SEED]]]`. docs/theorem-3.md draws the MDP and has the proof.
C is the constant in β. The proof covers every C, but a run needs episodes in proportion to C².
"""

import sys

import numpy as np

M, H, S, D, K, EPSILON = 2, 5, 1.0, 4, 1, 1 / 16
HOME, FORK, GOAL = range(3)  # at the fork, action 0 is bad and action 1 is good

# Definition 2. The coordinates are u, f, g, an unused one that keeps ‖μ(S)‖ ≤ √d, and the context κ.
e, to, scale = np.eye(D + K), np.eye(3), np.sqrt([3, 3, 3, 3, 1]) / 2
phi = e[[[0, 0], [1, 2], [2, 2]]]  # for each state and action
features = np.array([phi, phi + e[4]]) * scale  # (agent, state, action, d + k)
measures, theta = np.zeros((H, D + K, 3)), np.zeros((H, D + K))
measures[:, :3] = to[[HOME, HOME, GOAL]]
measures[0, :3], measures[0, 4] = to[FORK], to[HOME] - to[FORK]  # its context keeps agent 2 at home
measures[1, 0] = EPSILON * to[FORK] + (1 - EPSILON) * to[HOME]  # it reaches the fork late, and rarely
theta[1, 2], theta[2, 2] = 1, 1 / 4  # g pays 1 at step 2, and 1/4 at step 3
P = np.einsum("nxaf,hfy->hnxay", features, measures / scale[:, None]).round(12)
R = np.einsum("nxaf,hf->hnxa", features, theta / scale).round(12)
F = features.reshape(-1, D + K)  # a row for each (n, x, a)


def gram(seen):
    """Λ for each agent and step. seen[m, h, n, x, a, x'] counts the transitions of agent n that m holds."""
    return np.eye(D + K) + F.T * seen.sum(-1).reshape(M, H, 1, -1) @ F


def plan(seen, beta, repaired=False, clip=False):
    """The backward pass of Algorithm 3, for both agents at once. Returns Q[h, m, n, x, a]."""
    solved, rewards = F @ np.linalg.inv(gram(seen)), seen.sum(-1) * R
    bonus = beta * np.sqrt((solved * F).sum(-1))
    q, v = np.zeros((H, M, M, 3, 2)), np.zeros((M, M, 3))  # v[m, n] is agent m's estimate of V(n, ·)
    for h in reversed(range(H)):
        if repaired:
            v = v[range(M), range(M)][:, None]  # V(m, x') replaces V(n, x'): this is the whole repair
        targets = rewards[:, h] + (seen[:, h] @ v[:, :, None, :, None])[..., 0]  # sums of r + V(n, x')
        estimate = solved[:, h] @ (targets.reshape(M, -1) @ F)[..., None]  # ridge regression with λ = 1
        q[h] = (estimate[..., 0] + bonus[:, h]).reshape(M, M, 3, 2)
        v = q[h].max(-1).clip(0, H - h) if clip else q[h].max(-1)
    return q


def run(episodes, c, seed, repaired=False, clip=False):
    """Play Algorithm 3, which is printed without clipping. Returns each agent's regret in each episode."""
    rng, regret, cumulative = np.random.default_rng(seed), [], P.cumsum(-1)
    shared, shared_log_det, last_sync = np.zeros((M, H, M, 3, 2, 3)), 0.0, 0
    seen = shared.copy()
    for t in range(1, episodes + 1):
        beta = c * H * np.sqrt((D + K) * np.log(t * M * H))
        policy = plan(seen, beta, repaired, clip).argmax(-1)
        for m in range(M):
            x = HOME
            for h, draw in enumerate(rng.random(H)):
                a = policy[h, m, m, x]
                following = cumulative[h, m, x, a].searchsorted(draw, side="right")
                seen[m, h, m, x, a, following] += 1
                x = following
        # V* − V^π. The bad action costs agent 1 both rewards, and agent 2 the 1/4 if it gets to the fork.
        regret.append([5 / 4 * (policy[1, 0, 0, FORK] == 0), EPSILON / 4 * (policy[2, 1, 1, FORK] == 0)])
        if (np.linalg.slogdet(gram(seen))[1] - shared_log_det).max() > S / (t - last_sync):
            shared, last_sync = shared + (seen - shared).sum(0), t
            seen, shared_log_det = shared.copy(), np.linalg.slogdet(gram(shared))[1]
    return np.array(regret)


def main(episodes=32_000, c=0.125, seed=0):
    for name, repaired in ("as printed", False), ("repaired", True):
        regret = run(int(episodes), float(c), int(seed), repaired).cumsum(axis=0)
        print(f"\nRegret of Algorithm 3, {name}\n{'episodes':>10}{'agent 1':>10}{'agent 2':>10}")
        for t in len(regret) // 2 ** np.arange(4, -1, -1):
            print(f"{t:>10,}{regret[t - 1, 0]:>10,.0f}{regret[t - 1, 1]:>10,.0f}")
    print(f"\nIf agent 2 never takes the good action, it loses εT/4 = {EPSILON * len(regret) / 4:,.0f}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
