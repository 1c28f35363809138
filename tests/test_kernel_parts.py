"""The kernels' building blocks, against NumPy and published values."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.sparse.csgraph import connected_components

from cooplsvi.learners import draws
from cooplsvi.learners.compiled import jit, joint, parallel, ridge, tabular
from cooplsvi.learners.compiled.lanes import (
    floats,
    from_numbers,
    maximum,
    minimum,
    packed,
    sqrt,
    where,
    zeros,
)
from cooplsvi.learners.preferences import Dirichlet
from cooplsvi.learners.settings import Beta, JointRules
from cooplsvi.mdp.contexts import additive
from cooplsvi.mdp.families.dense import dense
from cooplsvi.mdp.families.dense_joint import dense_joint
from cooplsvi.mdp.linear import LinearMDP
from cooplsvi.search import long_runs, ratios
from cooplsvi.search.spaces import SETTINGS, LinearSpace


def test_splitmix_gives_its_published_outputs():
    assert [draws.splitmix(np.uint64(1234567), n) for n in (1, 2)] == [
        6457827717110365317,
        3203168211198807973,
    ]


def test_draws_are_uniform_and_uncorrelated():
    keys = draws.stream_keys(0, 2)
    values = np.array(
        [
            [draws.draw(key, t, h, why) for t in range(4000)]
            for key in keys
            for h in (0, 1)
            for why in range(3)
        ]
    )
    assert stats.kstest(values.ravel(), "uniform").pvalue > 0.001
    assert np.abs(np.corrcoef(values) - np.eye(12)).max() < 0.06


@pytest.mark.parametrize("width", [1, 8])
def test_lanes_compute_what_numpy_does(width):
    def formula(a, b):
        return where(a > b, sqrt(a) / (1 + b), maximum(a, 0.5) - minimum(b, 0.5) * (a >= 0.2)) + ridge.log1p(
            a
        )

    compiled = numba.njit(formula)

    @numba.njit
    def apply(array):
        for n in range(array.shape[1]):
            array[2, n] = compiled(array[0, n], array[1, n])

    array = zeros(3, 16, width=width)
    a, b, result = floats(array)
    a[:], b[:] = np.random.default_rng(0).random((2, 16, width))
    apply(array)
    expected = np.where(a > b, np.sqrt(a) / (1 + b), np.maximum(a, 0.5) - np.minimum(b, 0.5) * (a >= 0.2))
    assert_allclose(result, expected + np.log1p(a), rtol=1e-14)


@pytest.mark.parametrize("width", [1, 8])
def test_views_of_lanes_reach_the_same_memory(width):
    @numba.njit
    def scale_second_row(array, factor):
        row = packed(array)[1]
        for n in range(len(row)):
            row[n] *= factor[0]
        return floats(array)[1, 23, -1]

    array, factor = zeros(3, 24, width=width), zeros(1, width=1)
    numbers = np.arange(72.0 * width).reshape(3, 24, width)
    floats(array)[:], floats(factor)[:] = numbers, 3
    assert scale_second_row(array, factor) == 3 * numbers[1, 23, -1]
    assert_array_equal(floats(array), numbers * np.array([1, 3, 1])[:, None, None])
    assert_array_equal(floats(packed(array)), floats(array).reshape(3, -1, 8))


def test_log1p_is_exact_to_rounding():
    @numba.njit
    def apply(array):
        for n in range(len(array)):
            array[n] = ridge.log1p(array[n])

    values = np.geomspace(1e-18, 1, 200).reshape(-1, 8)
    apply(array := from_numbers(values))
    assert_allclose(floats(array), np.log1p(values), rtol=1e-15)


def test_each_processor_has_a_cache_folder_of_its_own(tmp_path):
    def folder(**processor):
        code = "from cooplsvi.learners.compiled.jit import cache_folder; print(cache_folder())"
        env = os.environ | {"COOPLSVI_CACHE": str(tmp_path)} | processor
        return subprocess.check_output([sys.executable, "-c", code], env=env)

    assert len({folder(), folder(), folder(NUMBA_CPU_NAME="generic")}) == 2


@given(st.integers(0, 2**32), st.floats(0.1, 1))
def test_block_sparse_determinants_equal_dense_ones(seed, density):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(7, 6)) * (rng.random((7, 6)) < density)
    rows[0, 0], visits = 1, rng.integers(0, 50, 7).astype(float)
    expected = np.linalg.slogdet(np.eye(6) + rows.T * visits @ rows)[1]
    assert_allclose(ridge.log_determinants(ridge.sparse_features(rows), visits), expected, atol=1e-10)


@given(st.integers(0, 2**32), st.integers(1, 40))
def test_linked_coordinates_are_the_connected_components(seed, d):
    rng = np.random.default_rng(seed)
    rows = 1.0 * (rng.random((rng.integers(1, 40), d)) < 1.5 / d)
    rows[0, 0] = 1
    _, component = connected_components(rows.T @ rows)
    assert (ridge.linked(ridge.sparse_features(rows)) == (component[:, None] == component)).all()


@settings(max_examples=8)
@given(st.integers(0, 2**32), st.sampled_from([3, 9]))
def test_every_call_of_an_entry_point_has_the_types_that_it_was_compiled_for(seed, agents):
    """An entry point does not check them. Axes of length 1 and transposed inputs could change a layout."""
    unchecked = jit.entry_point

    def checked(function, arguments, form=None):
        code = unchecked(function, arguments, form)

        def call(*given):
            assert function.overloads[tuple(map(numba.typeof, given))].entry_point is code
            return code(*given)

        return call

    rng = np.random.default_rng(seed)
    sizes, horizon = rng.integers(1, 4, 3), int(rng.integers(1, 3))
    made = dense(rng, *sizes, horizon=horizon)
    mdp = LinearMDP(*map(np.asfortranarray, (made.features, made.measures, made.reward_weights, made.start)))
    table = LinearMDP.from_tables(
        mdp.transitions, mdp.rewards, transition_axes="HXAX", reward_axes="HXA", start=mdp.start
    )
    team = dense_joint(
        rng, agents=2, states=int(sizes[0]), actions=int(sizes[1]), dimension=4, horizon=horizon
    )
    with pytest.MonkeyPatch.context() as patch:
        for module in jit, joint, parallel, tabular:
            patch.setattr(module, "entry_point", checked)
        for learner in (
            parallel.ParallelLearner([[mdp] * agents], [0], 1, Beta(1, 1, 0)),
            parallel.ParallelLearner([[table] * agents] * 2, [0, 1], 1, Beta(1, 1, 0)),
            parallel.ParallelLearner(
                [additive(rng, mdp, 2, 2).lifted(agents)], [0], 1, Beta(1, 1, 0), repaired=True
            ),
            tabular.TabularLearner([[table] * agents], [0], 1, Beta(1, 1, 0)),
            joint.JointLearner(team, 0, JointRules(2), Beta(1, 1, 0), Dirichlet()),
        ):
            learner.advance(2)
            learner.record(5)
            learner.record(6)
            learner.totals()
        for kind in SETTINGS.values():  # the kernels of the search and of the audit
            run = {"xi": (0.25,), "threshold": (2,), "agents": (agents if kind is LinearSpace else 2,)}
            space = kind(*map(int, sizes), horizon, 2, run, signed=seed % 2)
            candidate = space.draw(rng).changed(rng, 1)
            long_runs.screen_plan(candidate, 8)
            ratios.proof_steps(candidate.model, [0], episodes=int(sizes[0]), **candidate.settings)
