"""Numbers and verdicts as readers see them."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from cooplsvi.analysis.findings import Check, Section

MARKS = {"tight": "=", "holds": "✓", "violated": "✗", "inconclusive": "?", "not-testable": "–"}


def statement_name(statement: str) -> str:
    return " ".join(word.upper() if len(word) == 1 else word for word in statement.capitalize().split("-"))


def statement_names(statements: Iterable[str]) -> str:
    """Numbered statements, as in "Lemmas 9, 16 and 17"."""
    kinds: dict[str, list[int]] = {}
    for kind, number in (statement.split("-") for statement in statements):
        kinds.setdefault(kind.capitalize(), []).append(int(number))
    return listed(
        [f"{kind}{'s' * (len(found) > 1)} {listed(sorted(found))}" for kind, found in sorted(kinds.items())]
    )


def listed(items: Sequence[Any]) -> str:
    return " and ".join(filter(None, [", ".join(map(str, items[:-1])), str(items[-1])]))


def tally(checks: list[Check]) -> str:
    counts = Counter(outcome(check.role, check.verdict)[2:] for check in checks)
    return ", ".join(f"{name}: {count}" for name, count in counts.most_common())


def outcome(role: str, verdict: str) -> str:
    """A violated control is a success of the method, so it must not read as a failure of the paper."""
    if role == "control":
        return {"violated": "✓ control rejected", "inconclusive": "? control inconclusive"}.get(
            verdict, "✗ control passed"
        )
    return (
        "✗ counterexample"
        if (role, verdict) == ("counterexample", "violated")
        else f"{MARKS[verdict]} {verdict.replace('-', ' ')}"
    )


def exponent(value: float, digits: int = 2) -> str:
    return f"{round(value, digits) + 0:.{digits}f}".replace("-", "−")


def measured(check: Any) -> str:
    """An exponent with its interval, which a narrow screen should not split."""
    if check.estimate is None:
        return "no fit"
    if check.ci_low is None:
        return exponent(check.estimate, 3)
    estimate, low, high = (exponent(value, 3) for value in (check.estimate, check.ci_low, check.ci_high))
    return f"{estimate} [{low},\N{NO-BREAK SPACE}{high}]"


def compact(value: float) -> str:
    """For an axis: 0.25, 40, 1.5k, 2M, 2¹²."""
    if value >= 1024 and (power := math.log2(value)).is_integer():
        return "2" + f"{power:.0f}".translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
    for size, suffix in (1e9, "G"), (1e6, "M"), (1e3, "k"):
        if abs(value) >= size:
            return f"{value / size:.3g}{suffix}"
    return f"{value:.3g}"


def cell(value: str | float | None) -> str:
    if value is None or isinstance(value, str):
        return value or "–"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def fraction(value: float) -> str:
    """An exponent as it is written: 0, ½, 3/2."""
    return {"1/2": "½", "-1/2": "−½", "3/4": "¾"}.get(
        text := str(Fraction(value).limit_denominator(20)), text.replace("-", "−")
    )


def errors_found(sections: list[Section]) -> list[Section]:
    """An accusation counts only if its example did. A reading of ours accuses nobody, and needs none."""
    return [
        section
        for section in sections
        if section.fault == "our reading"
        or (section.fault and any(check.verdict == "violated" for check in section.checks))
    ]


def _fate(answer: Check) -> str:
    if answer.verdict != "tight" or answer.predicted is None:
        return "not settled by this grid"
    if answer.printed is None:
        return "as printed"
    return "higher than printed" if answer.predicted > answer.printed else "lower than printed"


def _control_kind(control: Check) -> str:
    if not control.overclaim:
        return "learners that were built to fail"
    return "overclaimed exponents" if control.variable else "weakened lemmas"


def summary(sections: list[Section]) -> str:
    checks = [check for section in sections if section.chapter != "own" for check in section.checks]
    verdicts = Counter[str](check.verdict for check in checks if check.role == "claim" and check.variable)
    controls = [check for check in checks if check.role == "control"]
    phrases = {
        "tight": "reached",
        "holds": "respected but not reached",
        "violated": "exceeded",
        "inconclusive": "beyond this grid's power to judge",
    }
    sentences = []
    if answers := [check for check in checks if check.settles]:
        fates = Counter(map(_fate, answers)).most_common()
        counts = listed([f"{n} {'is' if n == 1 else 'are'} {fate}" for fate, n in fates])
        sentences.append(f"Of the {len(answers)} growth rates that we fit for the main results, {counts}.")
    if verdicts:
        counts = "; ".join(
            f"{verdicts[verdict]} {phrase}" for verdict, phrase in phrases.items() if verdicts[verdict]
        )
        sentences.append(f"Fitted exponents, typical MDPs included: {counts}.")
    if broken := [
        check
        for check in checks
        if check.role == "claim" and not check.variable and check.verdict == "violated"
    ]:
        sentences.append(f"Inequalities that failed: {', '.join(check.check for check in broken)}.")
    if controls:
        rejected = Counter(_control_kind(check) for check in controls if check.verdict == "violated")
        kinds = sorted(Counter(map(_control_kind, controls)).items())
        counts = listed([f"{rejected[kind]} of {count} {kind}" for kind, count in kinds])
        sentences.append(f"The same rules rejected {counts}.")
    if errors := errors_found(sections):
        faults = "; ".join(f"{kind}: {count}" for kind, count in Counter(e.fault for e in errors).items())
        sentences.append(f"The errata have {len(errors)} entries ({faults}).")
    return (
        " ".join(sentences)
        or "This grid tests none of the paper's exponents. Its own experiments are described below."
    )
