"""Lists of transitions, as spreadsheets save them."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cooplsvi import UserError, load_mdp

pytestmark = pytest.mark.filterwarnings("ignore::cooplsvi.errors.Notice")

HEADER = "state,action,next_state,probability,reward\n"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("lists") / "list.csv"

    def read(text, horizon=4, encoding="utf-8", **options):
        path.write_bytes(text.encode(encoding))
        return load_mdp(path, horizon, **options)

    return read


@settings(max_examples=80)
@given(
    st.integers(0, 2**32).map(np.random.default_rng),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([str, lambda n: str(n + 1), lambda n: f"{5 * n}.0", lambda n: f"état, {'zyxw'[n]}"]),
    st.sampled_from([[], [["Moves from state to state, by action"], []]]),
    st.sampled_from(
        [
            HEADER.split()[0],
            "idstatefrom,idaction,idstateto,p,R",
            "s,a,s',Prob.,Reward (EUR)",
            "From,Act,To,p,r",
        ]
    ),
)
def test_a_random_list_reads_back(load, rng, separator, mark, encoding, newline, label, title, header):
    p, r = rng.dirichlet(np.ones(4), (4, 2)), rng.normal(0, 100, (4, 2, 4))
    allowed = np.array([[True, False], [False, True], [True, True], [False, False]])  # the last state ends
    rows = [
        [label(x), label(a), label(y), *(str(table[x, a, y]).replace(".", mark) for table in (p, r))]
        for x, a, y in rng.permutation(list(np.ndindex(p.shape)))
        if allowed[x, a]
    ]
    columns, text = rng.permutation(5), io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=newline)
    writer.writerows(title + np.array([header.split(","), *rows])[:, columns].tolist())
    values = np.zeros(4)
    for _ in range(4):
        values = np.append(np.where(allowed, (p * (r + values)).sum(-1), -np.inf)[:3].max(axis=1), 0)
    mdp = load(text.getvalue(), encoding=encoding, start=label(1).removesuffix(".0"))
    assert mdp.optimal_value() == pytest.approx(values[1])


@pytest.mark.parametrize(
    ("probabilities", "cell", "reward"),
    [
        ("0.5 0.5", "1,234", 1234),
        ("0,5 0,5", "1,234", 1.234),
        ("0,5 0,5", "1.234", 1234),
        ("1/2 1/2", "1.234,5", 1234.5),
        ("50% 50%", "−1 234,5 €", -1234.5),
        ("０．５ 0.5", "12.5-", -12.5),
        ("5E-01 .5", "($1,234.50)", -1234.5),
    ],
)
def test_numbers_as_people_write_them(load, probabilities, cell, reward):
    rows = "".join(f"0;0;0;{p};{cell}\n" for p in probabilities.split())
    assert load(HEADER.replace(",", ";") + rows, 1).optimal_value() == pytest.approx(reward)


def test_a_mark_that_nothing_explains_needs_an_option(load):
    text = HEADER.replace(",", ";") + "0;0;0;1;1.234"
    with pytest.raises(UserError, match=r"line 2: .*'1.234'.*--decimal ,"):
        load(text)
    assert [load(text, 1, decimal=mark).optimal_value() for mark in ".,"] == pytest.approx([1.234, 1234])


@pytest.mark.parametrize(
    ("text", "value", "notice"),
    [
        (HEADER + "b,go,a,1,1\na,go,a,1,0", 1, "start in the first state, 'b'"),
        (HEADER + "2,go,1,1,1\n1,go,1,1,0", 0, "start in the first state, 1"),
        (HEADER + "a,go,b,1,-3", -3, "episode ends after their reward: 'b'"),
        (HEADER + "a,go,a,1,-1\na,rest,a,1,-inf", -4, "never taken, such as 'rest' in state 'a'"),
        (HEADER + "a,go,a,0.33,3\n" * 3, 12, "look rounded"),
        ("0 0 0 1 2\n0 1 0 1 3", 12, "there is no header"),
        ("s,a,next,cost,note\n0,0,0,2,x\n0,1,0,3,", 8, "columns are not used: 'note'"),
        ("s,a,next,p,r,done\n0,0,0,1,3,TRUE\n0,1,0,1,1,FALSE", 6, "'s' as state"),
        ("step,s,a,next,r\n1,0,0,0,1\n2,0,0,0,2\n3,0,1,0,3\n4,0,0,0,4", 10, "every move is certain"),
    ],
)
def test_each_guess_is_stated(load, text, value, notice):
    with pytest.warns(UserWarning, match=notice):
        assert load(text).optimal_value() == pytest.approx(value)


def test_columns_can_be_named(load):
    text = "Zustand;Aktion;Ziel;Gewinn\nalt;warten;alt;2"
    with pytest.raises(UserError, match=r"no column for the state; line 1 has 'Zustand'.*--names state=NAME"):
        load(text)
    names = {"state": "Zustand", "action": "Aktion", "next_state": "Ziel", "rewards": "Gewinn"}
    assert load(text, names=names).optimal_value() == 8


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,go,a,1,0\n\nb,go,a,0.5,0\nb,go,b,0.4,0", "line 4: .* state 'b' and action 'go' sums to 0.9"),
        ("a,go,a,1,0\na,go,a,1,0", "line 2: .* sums to 2"),
        ("a,go,a,-0.5,0", "line 2: probability is -0.5"),
        ("a,go,a,1,nan", "line 2: rewards is nan"),
        ("a,go,a,1,1.2.3", "line 2: .* must be a number"),
        ("a,go,a,1,", "line 2: the cell for 'reward' is empty"),
        ("a,go,a,1,0,5", "line 2 has 6 cells"),
        ("", "no transitions below the header"),
    ],
)
def test_a_fault_is_named_with_its_line(load, rows, message):
    with pytest.raises(UserError, match=f"list.csv: .*{message}"):
        load(HEADER + rows)


# Work earns 1 in state 1, so four steps from state 0 earn 3. Without these two rows, resting earns 0.4.
WORK, REST = "0,work,1,1,0\n1,work,1,1,1\n", "0,rest,0,1,0.1\n1,rest,0,1,0.1\n"


@pytest.mark.parametrize(
    "text",
    [
        HEADER + WORK + HEADER + REST,
        HEADER + HEADER + WORK + "\n" + HEADER + REST + HEADER,
        "reward,probability,next_state,action,state\n" + HEADER + WORK + REST,  # a title with the same words
        HEADER + WORK + "#0,cheat,0,1,9\n" + REST,
        HEADER + WORK + '# 0, cheat, 0, 1, 9, "an open quote\n' + REST,
        "# 0,cheat,0,1,9\n" + HEADER + WORK + REST,
        "# " + HEADER + WORK + "# " + HEADER + REST,
        "s,a,r,next\n0,work,0,1 # off to work\n1,work,1,1\n0,rest,0.1,0\n",
        HEADER + "#0,work,#1,1,0\n# a remark\n#1,work,#1,1,1\n",
        "a,s,next,r\n#1,0,1,0\n#1,1,1,1\n",
        HEADER + "bay # 0,work,bay # 1,1,0\nbay # 1,work,bay # 1,1,1\n",
        'state,action,next,r,note\n0,work,1,0,"two\nlines"\n1,work,1,1,\n',
        "s0,a,s1,1,0\ns1,a,s1,1,1\n",
        "# written by a script\nx work y 1 0\ny work y 1 1\n",
        "s;a;s';p(s'|s,a);r(s,a)\n0;0;1;1;0\n1;0;1;1;1\n",
        '"","s","a","next","r"\n"1",0,"work",1,0\n"2",1,"work",1,1\n',  # R's write.csv
        '"s" "a" "next" "r"\n"1" 0 "work" 1 0\n"2" 1 "work" 1 1\n',  # R's write.table
        "s,a,next,r,done\n0,0,1.0,0,False\n1,0,,3,True\n",  # pandas, with no state after the end
        "s,a,next,r,done\n0,0,1,0,FALSE\n1,0,NA,3,TRUE\n",
    ],
)
def test_every_move_is_read_and_nothing_else(load, text):
    assert load(text).optimal_value() == pytest.approx(3)


@pytest.mark.parametrize("header", ["", "state action next_state probability reward"])
def test_numpys_default_output(load, header):
    text = io.StringIO()
    np.savetxt(text, [[10, 0, 2, 1, 0], [2, 0, 2, 1, 1]], header=header)
    mdp = load(text.getvalue(), start=10)
    assert (mdp.optimal_value(), mdp.labels.states) == (3, (2, 10))


@pytest.mark.parametrize(
    ("rows", "states", "notice"),
    [
        ("1,a,01,1,0\n01,a,001,1,0\n001,a,1,1,1", ("1", "01", "001"), "'1' and '01', are read as two states"),
        ("01,a,2,1,0\n02,a,1,1,1", (1, 2), "are read as one state"),
        ("1,a,1.0,1,0", (1,), "'1' and '1.0', are read as one state"),
        ("1,a,1.0,1,0\nx,a,x,1,0", ("1", "x", "1.0"), "are read as two states"),
        ("a b,a,a  b,1,0", ("a b",), "are read as one state"),
        ("up,a,Up,1,0", ("up", "Up"), "are read as two states"),
        ("1.1,a,1.10,1,0", ("1.1", "1.10"), "no transitions"),
    ],
)
def test_labels_never_merge_unannounced(load, rows, states, notice):
    with pytest.warns(UserWarning, match=notice):
        assert load(HEADER + rows).labels.states[: len(states)] == states


@pytest.mark.parametrize("start", [10, "10", "010"])
def test_a_padded_start_is_decimal(load, start):
    assert load(HEADER + "008,a,008,1,0\n010,a,010,1,1", start=start).optimal_value() == 4


def test_missing_mass_ends_the_episode_only_on_request(load):
    text = HEADER + "0,a,0,0.5,2"
    with pytest.raises(UserError, match=r"sums to 0.5.*--missing-mass end"):
        load(text)
    assert load(text, missing_mass="end").optimal_value() == pytest.approx(1 + 1 / 2 + 1 / 4 + 1 / 8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WORK + HEADER + REST, "line 1 looks like a move, but lies above the header in line 3"),
        (HEADER + WORK + "reward,state,action,next_state,probability\n0.1,0,rest,0,1", "line 4: .*a number"),
        ('s,a,next,r,note\n0,a,0,0,"5 inch\n0,b,0,1,\n', "line 2: a quotation mark is left open"),
        ("s,a,r,next\n0,0,0,1\n0,0,0,0\n0,0,0,1", "occur in 3 rows. Logged samples are not a model"),
        ("model," + HEADER + "1,0,0,0,1,0\n2,0,0,0,1,1", "sums to 2. .*several models; keep one of each.$"),
        ("t," + HEADER + "1,0,0,0,1,0\n2,0,0,0,1,1", "--names step=t"),
        ("s,a,next,G\n0,0,0,1", "maximised, give --names rewards=NAME.*minimised, give --names costs=NAME"),
        ("states: 2\nactions: 1\nT: 0 : 0 : 1 1.0\nR: 0 : 0 : * : * 1", "not a list of transitions"),
        ("2 2 2\n0 0 1 1\n1 0 1 1", "not a list of transitions"),
        (HEADER + "".join(f"{x},go{x},0,1,0\n" for x in range(3000)), "own names for actions"),
    ],
    ids=lambda value: value[:30],
)
def test_a_refusal_names_the_real_cause(load, text, message):
    with pytest.raises(UserError, match=message):
        load(text)
