"""The first screen's answers and the proof map follow the findings."""

import itertools

import pytest

from cooplsvi.analysis.verdicts import inequality
from cooplsvi.claims.statements import CITED, MAIN, NUMBERED, foundation
from cooplsvi.config.choice import discover
from cooplsvi.report import proof_map
from cooplsvi.report.statement_status import StatementStatus

ERRATA = [claim.section for claim in discover() if claim.section.erratum]


def check(statement, ratio, role):
    return inequality({"": ratio}, statement=statement, check="", role=role, quantity="", title="")


def statuses(*confirmed, ratio=0.5, errata=ERRATA):
    """Only these errata's examples break their statements, and each main result has one check."""
    examples = [
        s.with_findings([check("", 2 if s.id in confirmed else 0.5, "counterexample")]) for s in errata
    ]
    runs = discover()[0].section.with_findings([check(name, ratio, "claim") for name in MAIN])
    return StatementStatus([runs, *examples])


def test_an_erratum_whose_example_fails_accuses_nobody():
    assert statuses().in_short() == "Lemmas 1 and 3 and Theorems 1, 2, 3 and 4 hold as printed."
    assert statuses().amendments("theorem-3") == {}


def test_a_false_lemma_leaves_only_its_theorem_unproved_and_does_not_refute_it():
    found = statuses("error-lemma-16")
    assert [name for name in MAIN if found.proof(name).word == "No."] == ["theorem-3"]
    assert found.proof("theorem-3").detail == "It relies on the faulty Lemmas 16 and 18."
    assert found.truth("theorem-3").word == "Unproved."
    assert statuses("error-theorem-3").truth("theorem-3").word == "No."


def test_a_harmless_fault_changes_no_answer():
    found = statuses("error-lemma-33", "error-lemma-10")
    assert {found.proof(name).tone for name in MAIN} == {"holds"}
    assert found.status("lemma-33").word == "✗ false"


def test_a_violated_check_casts_doubt_and_only_an_erratum_calls_a_result_false():
    found = statuses("error-theorem-3", ratio=2)
    assert found.truth("lemma-1").word == "In doubt."
    assert found.in_short().endswith("fail a check on this grid. Theorem 3 is false as printed.")


def test_a_grid_without_every_erratum_vouches_for_nothing():
    found = statuses(errata=ERRATA[1:])
    assert {answer(name).tone for name in MAIN for answer in (found.truth, found.proof)} == {"unknown"}
    assert found.in_short() == ""


@pytest.mark.parametrize("result", CITED)
def test_a_map_has_each_premise_below_its_users_and_no_overlap(result):
    boxes = proof_map.lay_out(result).boxes
    assert set(boxes) == foundation(result) <= set(NUMBERED)
    assert all(boxes[user][1] < boxes[premise][1] for user in boxes for premise in CITED.get(user, []))
    for (x, y), (u, v) in itertools.combinations(boxes.values(), 2):
        assert abs(x - u) >= proof_map.BOX_WIDTH or abs(y - v) >= proof_map.BOX_HEIGHT


def test_a_lemma_that_only_lacks_an_assumption_is_to_be_amended():
    found = statuses("error-signed-measures")
    assert {found.status(name).word for name in ("lemma-6", "lemma-24", "theorem-4")} == {"! amend"}
