"""The converter from Gymnasium gives an environment's real behaviour, or refuses."""

import sys
from types import SimpleNamespace

import gymnasium
import pytest
from gymnasium import wrappers

from cooplsvi import UserError, from_gymnasium

pytestmark = pytest.mark.filterwarnings("ignore::cooplsvi.errors.Notice")

LAKE = 0.1991327008  # at H = 20
TAXI = next(name for name in gymnasium.registry if name.startswith("Taxi"))


def lake(**options):
    return gymnasium.make("FrozenLake-v1", **options)


class Prize(gymnasium.Wrapper):
    """Changes only the reward that random play all but never sees."""

    def step(self, action):
        state, reward, *rest = self.env.step(action)
        return state, 10 * reward, *rest


class Coin(gymnasium.Env):
    """Pays a noisy 1, and lists the mean."""

    def __init__(self, mean):
        self.P, self.isd = [[[(1, 0, mean, False)]]], [1]

    def reset(self, seed=None):
        super().reset(seed=seed)
        return 0, {}

    def step(self, action):
        return 0, self.np_random.normal(1), False, False, {}


@pytest.mark.parametrize(("horizon", "value"), [(20, LAKE), (100, 0.7441902878)])
def test_frozen_lake_has_its_known_value(horizon, value):
    assert from_gymnasium("FrozenLake-v1", horizon).optimal_value() == pytest.approx(value, abs=1e-10)


def test_cliff_walking_is_worth_its_thirteen_steps():
    with pytest.warns(UserWarning, match="from -100 to 0 are rescaled"):
        assert from_gymnasium("CliffWalking-v1", 20).optimal_value() == pytest.approx(-13)


def test_options_reach_the_environment():
    assert from_gymnasium("FrozenLake-v1", 6, is_slippery=False).optimal_value() == 1


def test_reward_wrappers_apply_from_the_inside_out():
    scaled = wrappers.TransformReward(lake(), lambda r: 50 * r)
    assert from_gymnasium(scaled, 20).optimal_value() == pytest.approx(50 * LAKE)
    bonus = wrappers.TransformReward(
        wrappers.TransformReward(lake(is_slippery=False), lambda r: 3 * r), lambda r: r + 1
    )
    assert from_gymnasium(bonus, 20).optimal_value() == pytest.approx(23)


@pytest.mark.parametrize(("moves", "value"), [((1, 2), 1), ((0, 3), 0)])
def test_action_wrappers_apply(moves, value):
    two = gymnasium.spaces.Discrete(2)
    mdp = from_gymnasium(wrappers.TransformAction(lake(is_slippery=False), moves.__getitem__, two), 6)
    assert (mdp.actions, mdp.optimal_value()) == (2, value)


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (Prize, "Prize departs from the table: .* paid 10, and the table has 1"),
        (lambda env: wrappers.StickyAction(env, 0.25), "StickyAction"),
        (wrappers.NormalizeReward, "NormalizeReward departs"),
        (lambda env: wrappers.TransformReward(env, lambda r: r + env.unwrapped.s), "TransformReward departs"),
    ],
)
def test_a_wrapper_that_no_table_describes_is_refused(wrap, message):
    environment = lake(map_name="8x8")
    environment.reset(seed=1)
    with pytest.raises(UserError, match=message):
        from_gymnasium(wrap(environment), 20)


def test_a_fickle_passenger_is_refused():
    with pytest.raises(UserError, match="fickle passenger"):
        from_gymnasium(TAXI, 5, fickle_passenger=True)


def test_wrong_frequencies_are_noticed():
    listed, real = lake().unwrapped, lake(success_rate=0.6).unwrapped
    environment = SimpleNamespace(
        P=listed.P, isd=listed.initial_state_distrib, step=real.step, reset=real.reset
    )
    with pytest.raises(UserError, match=r"its own step or reset departs .* tries"):
        from_gymnasium(environment, 20)


def test_random_rewards_are_compared_by_their_means():
    assert from_gymnasium(Coin(1), 5).optimal_value() == 5
    with pytest.raises(UserError, match="departs from the table"):
        from_gymnasium(Coin(0.5), 5)


def test_sampling_leaves_the_environment_as_it_was():
    used, fresh = lake(), lake()
    used.reset(seed=3), fresh.reset(seed=3)
    from_gymnasium(used, 5)
    assert [used.step(3) for _ in range(20)] == [fresh.step(3) for _ in range(20)]


def test_only_allowed_actions_are_taken():
    table = {
        0: {1: [(1, 1, -0.5, False)]},
        1: {0: [(1, 1, -1, True)], 2: [(0.5, 2, 1.8, False), (0.5, 2, 0, False)]},
        2: {},
    }
    with pytest.warns(UserWarning, match="could not be checked against sampled steps"):
        mdp = from_gymnasium(SimpleNamespace(P=table, isd=[1, 0, 0]), 5)
    assert mdp.optimal_value() == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("CartPole-v1", {}, "no transition table"),
        ("Lake-v1", {}, "cannot make"),
        ("FrozenLake-v1", {"slippery": False}, "cannot make .*'slippery'"),
        ("absent_package:Lake-v1", {}, "cannot make .*absent_package"),
    ],
)
def test_other_environments_are_refused(name, options, message):
    with pytest.raises(UserError, match=message):
        from_gymnasium(name, 5, **options)


def test_without_gymnasium_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(UserError, match="pip install"):
        from_gymnasium("FrozenLake-v1", 5)


class Walk(gymnasium.Env):
    """Three places in a row, of which the last pays 1. It keeps its table and its start to itself."""

    def __init__(self, starts=(1,)):
        self.starts = starts

    def reset(self, seed=None, options=None):
        super().reset(seed=seed)
        self.place = self.np_random.choice(self.starts)
        return self.place, {}

    def step(self, action):
        reward, self.place = float(self.place == 2), min(self.place + action, 2)
        return self.place, reward, False, False, {}


class Tabled(gymnasium.Wrapper):
    def __init__(self, env, prize=1):
        super().__init__(env)
        self.prize = prize
        self.P = [[[(1, min(x + a, 2), prize * (x == 2), False)] for a in (0, 1)] for x in range(3)]

    def step(self, action):
        place, reward, *rest = self.env.step(action)
        return place, self.prize * reward, *rest


def test_the_outermost_table_is_used_with_the_start_that_reset_shows():
    with pytest.warns(UserWarning, match="episodes start in state 1"):
        assert from_gymnasium(Tabled(wrappers.TimeLimit(Walk(), 2)), 5).optimal_value() == 4
    doubled = wrappers.TransformReward(Tabled(Tabled(Walk()), prize=3), lambda r: 2 * r)
    assert from_gymnasium(doubled, 5).optimal_value() == pytest.approx(24)


def test_a_wrappers_table_is_checked_too():
    with pytest.raises(UserError, match=r"Tabled: .* departs from the table"):
        from_gymnasium(Tabled(lake()), 5)


def test_a_random_start_has_to_be_published():
    with pytest.raises(UserError, match="set initial_state_distrib"):
        from_gymnasium(environment := Tabled(Walk((0, 2))), 5)
    environment.initial_state_distrib = [0.5, 0, 0.5]
    assert from_gymnasium(environment, 5).optimal_value() == 4
