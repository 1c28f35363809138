"""The main exponents in words. What is proved about a bound is kept apart from what the runs reach."""

from collections.abc import Iterable

from cooplsvi.analysis.findings import Check
from cooplsvi.report.wording import exponent, fraction, listed, measured, statement_name

QUESTIONS = {
    "Regret √(MT)": (
        "Does the group's regret grow like √(MT), as if one agent played all the episodes (Theorem 1)?"
    ),
    "Syncs H·√(T/S)": "Does Algorithm 1 sync at most about H·√(T/S) times (Lemma 1)?",
    "Syncs d·log_S T": (
        "Does Algorithm 2 sync about d·log_S T times, so that each doubling of T adds equally many syncs"
        " (Lemma 3)?"
    ),
}
BOUNDS = {
    "proved": "proved",
    "conditional": "proved if",
    "conjectured": "conjectured",
    "none": "no valid bound",
}
REACHED = {"tight": "yes", "holds": "not shown", "violated": "exceeded", "inconclusive": "undecided"}


def by_statement(checks: Iterable[Check]) -> dict[str, list[Check]]:
    """The checks that settle an exponent."""
    found: dict[str, list[Check]] = {}
    for check in checks:
        if check.settles:
            found.setdefault(check.statement, []).append(check)
    return found


def headlines(checks: Iterable[Check]) -> dict[str, str]:
    """The question of each headline prediction that was fitted, and its answer."""
    answers = [check for check in checks if check.settles and check.estimate is not None]
    found = {question: [a for a in answers if a.headline == name] for name, question in QUESTIONS.items()}
    return {question: _headline(fits) for question, fits in found.items() if fits}


def _headline(fits: list[Check]) -> str:
    verdicts = {fit.verdict for fit in fits}
    word = (
        "No." if "violated" in verdicts else "Yes." if verdicts == {"tight"} else "Not settled by this grid."
    )
    slopes = [f"{exponent(fit.estimate or 0)} in {_variable(fit)}" for fit in fits]
    sentences = [
        word,
        f"The measured exponents are {listed(slopes)}, where the paper has"
        f" {listed([_printed(fit) for fit in fits])}.",
        *(_our_bound(fit) for fit in fits if fit.printed is not None),
    ]
    return " ".join(sentences)


def growth(answers: list[Check]) -> str:
    """What the runs say about one result's exponents."""
    reached = [answer for answer in answers if answer.verdict == "tight"]
    same = [answer for answer in reached if answer.printed is None]
    sentences = [f"The runs reach the printed exponent in {_variables(same)}."] if same else []
    for answer in reached:
        if answer.printed is not None:
            sentences.append(
                f"In {_variable(answer)} they reach {_ours(answer)}, and not the printed {_printed(answer)}."
            )
    for verdict, phrase in (
        ("holds", "They respect the bound in {}, but are not shown to reach it."),
        ("violated", "They exceed the bound in {}."),
        ("inconclusive", "This grid cannot decide the exponent in {}."),
    ):
        if found := [answer for answer in answers if answer.verdict == verdict]:
            sentences.append(phrase.format(_variables(found)))
    return " ".join(sentences)


def row(answer: Check) -> dict[str, str]:
    """One line of the table of exponents."""
    return {
        "Result": statement_name(answer.statement),
        "Exponent in": _variable(answer),
        "Printed": _printed(answer),
        "Tested": _ours(answer) + " (ours)" * (answer.printed is not None),
        "Upper bound": _bound(answer),
        "Reached?": REACHED[answer.verdict],
        "Measured [95%]": measured(answer),
        "Note": answer.caveat,
    }


def _our_bound(answer: Check) -> str:
    return f"In {_variable(answer)} our own bound has the exponent {_ours(answer)} ({_bound(answer)})."


def _bound(answer: Check) -> str:
    return f"{BOUNDS[answer.bound.status]} {answer.bound.condition}".strip()


def _ours(answer: Check) -> str:
    return fraction(answer.predicted or 0)


def _printed(answer: Check) -> str:
    return _ours(answer) if answer.printed is None else fraction(answer.printed)


def _variable(answer: Check) -> str:
    symbol, _, setting = answer.settles.partition(", ")
    return f"{symbol} ({setting})" if setting else symbol


def _variables(answers: list[Check]) -> str:
    return listed([_variable(answer) for answer in answers])
