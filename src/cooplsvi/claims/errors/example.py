"""What all errata share."""

from collections.abc import Mapping
from typing import Any

from cooplsvi.analysis.claim import Claim
from cooplsvi.analysis.findings import Check, Erratum
from cooplsvi.claims.statements import located

FAULTS = {
    "false as printed": "An example meets every printed assumption, and breaks the statement.",
    "gap in a proof": "An example breaks a step of the proof. The statement may still be true.",
    "slip of notation": "The intended statement is clear, and true.",
    "our reading": "The text allows more than one reading. These are no accusations.",
}
PRINTED, CORRECTED = "as-printed", "corrected"  # how the ids of an erratum's checks end


def error(order: int, id: str, fault: str, **texts: Any) -> Claim:
    """A claim that corrects the paper.

    `statement` says what is printed, `method` gives the example, and `limits` the effect on other results.
    The other texts are those of an `Erratum`, whose `where` follows from `about` unless it is given.
    """
    assert fault in FAULTS, fault
    texts.setdefault("where", located(*texts["about"]))
    erratum = Erratum(**{key: texts.pop(key) for key in Erratum.model_fields if key in texts})
    names: dict[str, Any] = {"source": "counterexamples", "id": f"error-{id}", "chapter": "errors"}
    return Claim(order=order, fault=fault, erratum=erratum, **names, **texts)


def printed(statement: str, quantity: str, title: str, topic: str = "") -> dict[str, Any]:
    return _names(statement, quantity, title, f"{topic}-{PRINTED}")


def corrected(statement: str, quantity: str, title: str, topic: str = "") -> dict[str, Any]:
    return _names(statement, quantity, f"{title} (repaired)", f"{topic}-{CORRECTED}")


def meeting(assumptions: Mapping[str, Any], check: Check) -> Check:
    """An example counts only if it meets its statement's assumptions, each given with its computed truth."""
    check.assumptions = {name: bool(met) for name, met in assumptions.items()}
    if unmet := [name for name, met in assumptions.items() if not met]:
        check.verdict, check.reason = "inconclusive", f"The example does not meet: {'; '.join(unmet)}."
    return check


def _names(statement: str, quantity: str, title: str, suffix: str) -> dict[str, Any]:
    check = f"{statement}-{suffix.removeprefix('-')}"
    return {
        "statement": statement,
        "check": check,
        "role": "counterexample",
        "quantity": quantity,
        "title": title,
    }
