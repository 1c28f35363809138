"""What Algorithm 2 computes at a sync: the regression on all data so far, and its bonus."""

import numpy as np

from cooplsvi.learners.compiled import ridge
from cooplsvi.learners.compiled.arrays import fill
from cooplsvi.learners.compiled.jit import inline, subroutine
from cooplsvi.learners.compiled.joint_state import Basis, Model, Progress, Solver, World
from cooplsvi.learners.compiled.lanes import flat
from cooplsvi.learners.compiled.ridge import Features
from cooplsvi.mdp.checks import Floats

NEGLIGIBLE = 1e-16  # an entry this small beside the trace moves the largest eigenvalue only by rounding


@subroutine
def refit(
    basis: Basis, world: World, model: Model, progress: Progress, solver: Solver, printed_bonus: bool
) -> None:
    """Make all the data the synced data. Doing so twice changes nothing."""
    features, (horizon, pairs, agents), states = basis.features, world.rewards.shape, len(world.start)
    for h in range(horizon):
        solve(features, progress, solver, h)
        progress.synced[h] = progress.ceiling[h]
        add_up(features, progress.counts[h], world.rewards[h], solver)
        for e in range(len(basis.coordinates)):
            i = basis.coordinates[e]
            model.reward_weights[h, e] = weight(features, solver, i, states)
            for x in range(states):
                flat(model.measures[h])[basis.moves.slots[e, x]] = weight(features, solver, i, x)
        for z in range(pairs):
            for m in range(agents):
                for n in range(m + 1):
                    entry = ridge.quadratic_form(features, solver.inverse, z * agents + m, z * agents + n)
                    solver.covariance[m, n] = solver.covariance[n, m] = entry
            norm = largest_eigenvalue(solver.covariance)
            model.widths[h, z] = norm if printed_bonus else np.sqrt(norm)


@subroutine
def solve(features: Features, progress: Progress, solver: Solver, h: int) -> None:
    """Invert Λ_h of all the data, which makes the ceiling exact."""
    (_, pairs, states), agents = progress.counts.shape, len(solver.covariance)
    for z in range(pairs):
        visits = 0.0
        for x in range(states):
            visits += progress.counts[h, z, x]
        for m in range(agents):
            solver.visits[z * agents + m] = visits
    ridge.invert_gram(features, solver.visits, solver.inverse, solver.pivots)
    progress.ceiling[h] = 0.0
    for pivot in solver.pivots:
        progress.ceiling[h] += np.log(pivot)
    fill(progress.traces[h], 0.0)
    for row in range(pairs * agents):
        progress.traces[h, row // agents] += ridge.quadratic_form(features, solver.inverse, row, row)


@inline
def add_up(features: Features, counts: Floats, rewards: Floats, solver: Solver) -> None:
    """`solver.sums`, from one step's counts (Z, X) and rewards (Z, M)."""
    states, agents = counts.shape[1], rewards.shape[1]
    fill(flat(solver.sums), 0.0)
    for row in range(len(features.values)):
        for n in range(features.columns.shape[1]):
            i, value = features.columns[row, n], features.values[row, n]
            solver.sums[states, i] += value * solver.visits[row] * flat(rewards)[row]
            for x in range(states):
                solver.sums[x, i] += value * counts[row // agents, x]


@inline
def weight(features: Features, solver: Solver, i: int, target: int) -> float:
    """Coordinate i of Λ⁻¹ times one of the sums."""
    total = 0.0
    for j in range(features.block_size[i]):
        total += solver.inverse[i, j] * solver.sums[target, features.partners[i, j]]
    return total


@inline
def largest_eigenvalue(matrix: Floats) -> float:
    """Of a positive semi-definite matrix, which Jacobi's rotations make diagonal in place."""
    rotated, trace = True, 0.0
    for p in range(len(matrix)):
        trace += abs(matrix[p, p])
    while rotated:
        rotated = False
        for p in range(len(matrix)):
            for q in range(p):
                if abs(matrix[p, q]) > NEGLIGIBLE * trace:
                    rotate(matrix, p, q)
                    rotated = True
    largest = 0.0
    for p in range(len(matrix)):
        largest = max(largest, matrix[p, p])
    return largest


@inline
def rotate(matrix: Floats, p: int, q: int) -> None:
    """Turn the plane of p and q by the smaller angle that makes entry [p, q] zero."""
    cotangent = (matrix[q, q] - matrix[p, p]) / (2 * matrix[p, q])  # of twice the angle
    tangent = np.copysign(1.0, cotangent) / (abs(cotangent) + np.sqrt(cotangent * cotangent + 1))
    cosine = 1 / np.sqrt(tangent * tangent + 1)
    matrix[p, p] -= tangent * matrix[p, q]
    matrix[q, q] += tangent * matrix[p, q]
    matrix[p, q] = matrix[q, p] = 0.0
    for k in range(len(matrix)):
        if k != p and k != q:
            with_p, with_q = matrix[k, p], matrix[k, q]
            matrix[k, p] = matrix[p, k] = cosine * (with_p - tangent * with_q)
            matrix[k, q] = matrix[q, k] = cosine * (with_q + tangent * with_p)
