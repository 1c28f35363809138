"""Gymnasium's toy-text environments, and others that publish a table `P[state][action]`."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from math import inf
from typing import Any

import pandas as pd

from cooplsvi.errors import UserError, naming, notice
from cooplsvi.mdp import checks
from cooplsvi.mdp.tables import Tables
from cooplsvi.readers import sampled_steps
from cooplsvi.readers.moves import tabulated
from cooplsvi.readers.normalising import distribution
from cooplsvi.readers.options import Reading

STARTS = ("initial_state_distrib", "isd")
# These only watch, or set a time limit, which the horizon replaces.
ONLOOKERS = (
    *("TimeLimit", "OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics"),
    *("RecordVideo", "RenderCollection", "HumanRendering"),
)


def read(environment: Any, reading: Reading, options: Mapping[str, Any]) -> Tables:
    if isinstance(environment, str):
        environment = _make(environment, options)
    elif options:
        raise UserError("options are for an environment's id; this environment is made already")
    model = getattr(environment, "unwrapped", environment)
    if not hasattr(model, "P"):
        raise UserError(f"{model} publishes no transition table; FrozenLake, CliffWalking and Taxi do")
    with naming(type(model).__name__):
        if not reading.horizon:
            raise UserError("give a horizon")
        if getattr(model, "fickle_passenger", False) and getattr(model, "fickle_probability", 1):
            raise UserError(
                "a fickle passenger changes destination outside the table; set fickle_passenger=False"
            )
        wrappers = _wrappers(environment)
        limit = min((getattr(wrapper, "_max_episode_steps", inf) for wrapper in wrappers), default=inf)
        if limit < reading.horizon:
            notice(f"its time limit of {limit} steps is replaced by the horizon, {reading.horizon}")
        wrappers = [wrapper for wrapper in wrappers if type(wrapper).__name__ not in ONLOOKERS]
        states, moves = _moves(model.P)
        start = _start(model, len(states))
        with _borrowed(model, wrappers) as played:
            for wrapper in wrappers:
                moves = _through(wrapper, moves)
            tables = tabulated(moves, states, _ordered(moves["action"].tolist()), start, reading)
            names = [type(wrapper).__name__ for wrapper in wrappers]
            sampled_steps.check(played, moves, dict(zip(states, start, strict=True)), reading.horizon, names)
        return tables


def _make(name: str, options: Mapping[str, Any]) -> Any:
    try:
        import gymnasium
    except ImportError:
        raise UserError('converting needs Gymnasium: in the checkout, pip install ".[gymnasium]"') from None
    try:
        return gymnasium.make(name, **options)
    except Exception as error:  # an environment may raise anything for a bad option or a missing package
        given = f" with {dict(options)}" if options else ""
        cause = " ".join(str(error).partition(" was raised from")[0].split())
        raise UserError(f"Gymnasium cannot make {name!r}{given}: {type(error).__name__}: {cause}") from None


def _wrappers(environment: Any) -> list[Any]:
    """From the innermost outwards."""
    if environment is getattr(environment, "unwrapped", environment) or not hasattr(environment, "env"):
        return []
    return [*_wrappers(environment.env), environment]


@contextmanager
def _borrowed(model: Any, wrappers: list[Any]) -> Iterator[Any]:
    """The model inside only these wrappers, and afterwards as it was.

    A copy would not do: a wrapper's function may look at the original's state.
    """
    layers = [model, *wrappers]
    saved = [dict(vars(layer)) for layer in layers]
    try:
        vars(model)["render_mode"] = None
        for inner, outer in zip(layers, wrappers, strict=False):
            outer.env = inner
        yield layers[-1]
    finally:
        for layer, attributes in zip(layers, saved, strict=True):
            vars(layer).clear()
            vars(layer).update(attributes)


def _entries(table: Any) -> Iterable[tuple[Any, Any]]:
    return table.items() if isinstance(table, Mapping) else enumerate(table)


def _ordered(labels: Iterable[Any]) -> list[Any]:
    distinct = list(dict.fromkeys(labels))
    with suppress(TypeError):
        return sorted(distinct)
    return distinct


def _moves(table: Any) -> tuple[list[Any], pd.DataFrame]:
    try:
        rows = [
            (f"P[{x}][{a}]", x, a, float(probability), following, float(reward), bool(done))
            for x, choices in _entries(table)
            for a, outcomes in _entries(choices)
            for probability, following, reward, done in outcomes
        ]
    except (TypeError, ValueError):
        rows = []
    if not rows:
        raise UserError("P[state][action] must list tuples (probability, next state, reward, terminated)")
    columns = ["place", "state", "action", "probability", "next_state", "rewards", "done"]
    return _ordered(x for x, _ in _entries(table)), pd.DataFrame(rows, columns=columns)


def _through(wrapper: Any, moves: pd.DataFrame) -> pd.DataFrame:
    """The moves as they are outside a wrapper that maps rewards or actions. Sampling tests the result."""
    kinds = {kind.__name__ for kind in type(wrapper).__mro__}
    try:
        if "RewardWrapper" in kinds:
            return moves.assign(rewards=[float(wrapper.reward(reward)) for reward in moves["rewards"]])
        if "ObservationWrapper" in kinds:
            notice(f"{type(wrapper).__name__} changes observations, but the agents see the table's states")
        if "ActionWrapper" in kinds:
            space = wrapper.action_space
            outer = range(first := int(getattr(space, "start", 0)), first + int(space.n))
            parts = [moves[moves["action"] == wrapper.action(a)].assign(action=a) for a in outer]
            return pd.concat(parts, ignore_index=True)
    except Exception as error:  # the user's own code
        raise UserError(
            f"the wrapper {type(wrapper).__name__} cannot be applied to the table: {error}"
        ) from None
    return moves


def _start(model: Any, states: int) -> checks.Floats:
    for name in STARTS:
        if hasattr(model, name):
            return distribution(name, getattr(model, name), states)
    notice(f"it has no {' or '.join(STARTS)}, so episodes start in the first state")
    return checks.as_numbers("start", [1] + [0] * (states - 1))
