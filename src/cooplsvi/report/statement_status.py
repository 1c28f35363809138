"""Where each of the paper's results stands, given a grid's checks and errata."""

from typing import NamedTuple, get_args

from cooplsvi.analysis.findings import Erratum, Harm, Section
from cooplsvi.claims.statements import MAIN, foundation
from cooplsvi.config.choice import discover
from cooplsvi.report.wording import errors_found, listed, statement_names

FALSE = "false as printed"
SMALLER_BETA = "For the β that it states, the paper has no proof."
IN_DOUBT = "In doubt."  # a fit can exceed a true bound, as on runs that are too short
LABELS = {FALSE: "✗ false", "gap in a proof": "! gap", "slip of notation": "~ slip"}


class Entry(NamedTuple):
    erratum: Erratum
    fault: str
    anchor: str


class Status(NamedTuple):
    """`tone` is a Harm, "holds" or "unknown"."""

    tone: str
    word: str
    detail: str = ""
    anchor: str = ""


class StatementStatus:
    def __init__(self, sections: list[Section]):
        self.claims = [check for section in sections for check in section.checks if check.role == "claim"]
        self.errata = sorted(
            (
                Entry(section.erratum, section.fault, f"section-{section.id}")
                for section in errors_found(sections)
                if section.erratum and section.fault in LABELS
            ),
            key=lambda entry: (-get_args(Harm).index(entry.erratum.harm), list(LABELS).index(entry.fault)),
        )
        # Silence about a result means something only if every erratum had its say.
        expected = {claim.id for claim in discover() if claim.section.erratum}
        self.complete = expected <= {section.id for section in sections}

    def about(self, *statements: str) -> list[Entry]:
        """The most harmful first."""
        return [entry for entry in self.errata if set(entry.erratum.about) & set(statements)]

    def status(self, statement: str) -> Status:
        """Of the statement alone, whatever its proof cites."""
        if errata := self.about(statement):
            erratum, fault, anchor = errata[0]
            amendable = erratum.proviso and (statement in MAIN or fault == FALSE)
            word = "! amend" if amendable else LABELS[fault]
            return Status(erratum.harm, word, fault, anchor)
        return self._checked(statement)

    def _checked(self, statement: str) -> Status:
        verdicts = {check.verdict for check in self.claims if check.statement == statement}
        anchor = f"ledger-{statement}" if verdicts else "ledger"
        if "violated" in verdicts:
            return Status("unproved", "✗ violated", "a check is violated", anchor)
        if verdicts & {"holds", "tight"}:
            return Status("holds", "✓ holds", "it holds in our checks", anchor)
        return Status("unknown", "? not judged", "this grid does not judge it", anchor)

    def harm(self, statement: str) -> Harm:
        """The worst that reaches the statement through its proof."""
        errata = self.about(*foundation(statement))
        return errata[0].erratum.harm if errata else "harmless"

    def truth(self, statement: str) -> Status:
        """Whether the result holds, and with which provisos."""
        for erratum, fault, anchor in self.about(statement):
            if fault == FALSE and erratum.harm == "unproved":
                return Status("unproved", "No.", f"It fails {erratum.scope}.", anchor)
        own = self._checked(statement)
        if own.tone == "unproved":
            return own._replace(word=IN_DOUBT, detail="A check on this grid is violated, which is no proof.")
        if own.tone == "unknown" or not self.complete:
            return Status("unknown", "Not judged", "by this grid.")
        if self.harm(statement) == "unproved":
            return Status("unknown", "Unproved.", "No check breaks it, but its proof fails.", "map")
        if errata := [entry for entry in self.about(*foundation(statement)) if entry.erratum.proviso]:
            provisos = listed([entry.erratum.proviso for entry in errata])
            gaps = [entry.anchor for entry in errata if entry.fault != FALSE]
            detail = f"It holds {provisos}." + f" {SMALLER_BETA}" * bool(gaps)
            return Status("needs repair", "Yes, once amended.", detail, [*gaps, errata[0].anchor][0])
        bounds = {
            check.bound.status for check in self.claims if check.settles and check.statement == statement
        }
        detail = "It is proved, and no run breaks it." if bounds == {"proved"} else "No check breaks it."
        return Status("holds", "Yes.", detail, own.anchor)

    def proof(self, statement: str) -> Status:
        """Whether the printed proof is right."""
        if not self.complete:
            return Status("unknown", "Not judged", "by this grid.")
        harm, cited = self.harm(statement), foundation(statement) - {statement}
        if harm == "harmless":
            found = self.about(statement, *cited)
            if not found:
                return Status("holds", "Yes,", "as far as we can tell.")
            names = statement_names(name for name in foundation(statement) if self.about(name))
            return Status("holds", "Yes,", f"apart from a harmless fault in {names}.", found[0].anchor)
        faulty = [name for name in cited if self.status(name).tone == harm]
        own_gap = any(entry.fault != FALSE and entry.erratum.harm == harm for entry in self.about(statement))
        faults = [f"relies on the faulty {statement_names(faulty)}"] if faulty else []
        detail = ", and ".join([*faults, "has a gap of its own"] if own_gap else faults)
        return Status(
            harm, "No." if harm == "unproved" else "Once repaired.", detail and f"It {detail}.", "map"
        )

    def amendments(self, statement: str) -> dict[str, str]:
        """Each change that the statement needs, with the place of its erratum."""
        found: dict[str, str] = {}
        for erratum, _, anchor in self.about(*foundation(statement)):
            if erratum.amendment:
                found.setdefault(erratum.amendment, anchor)
        return found

    def in_short(self) -> str:
        if not self.complete:
            return ""
        phrases = {
            "Yes.": ("holds as printed", "hold as printed"),
            "Yes, once amended.": ("holds once amended", "hold once amended"),
            IN_DOUBT: ("fails a check on this grid", "fail a check on this grid"),
            "No.": ("is false as printed", "are false as printed"),
        }
        groups = {word: [name for name in MAIN if self.truth(name).word == word] for word in phrases}
        return " ".join(
            f"{statement_names(names)} {phrases[word][len(names) > 1]}."
            for word, names in groups.items()
            if names
        )
