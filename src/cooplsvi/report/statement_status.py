"""Where each of the paper's results stands, given a grid's checks and errata."""

from typing import NamedTuple, get_args

from cooplsvi.analysis.findings import Erratum, Harm, Section
from cooplsvi.claims.statements import MAIN, foundation
from cooplsvi.config.choice import discover
from cooplsvi.report.wording import errors_found, statement_names

FALSE = "false as printed"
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
            word = "✗ not quite" if erratum.scope and erratum.harm != "unproved" else LABELS[fault]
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
        for erratum, fault, anchor in self.about(statement):
            if fault == FALSE:
                word = "No." if erratum.harm == "unproved" else "Not quite."
                return Status(erratum.harm, word, f"It fails {erratum.scope}.", anchor)
        own = self._checked(statement)
        if own.tone == "unproved":
            return own._replace(word="No.", detail="A check is violated.")
        if own.tone == "unknown" or not self.complete:
            return Status("unknown", "Not judged", "by this grid.")
        return Status("holds", "Yes,", "in every check.", own.anchor)

    def proof(self, statement: str) -> Status:
        if not self.complete:
            return Status("unknown", "Not judged", "by this grid.")
        harm, cited = self.harm(statement), foundation(statement) - {statement}
        if harm == "harmless":
            found = self.about(statement, *cited)
            if not found:
                return Status("holds", "Yes,", "as far as we can tell.")
            return Status("holds", "Yes,", "but for a harmless fault.", found[0].anchor)
        faulty = [name for name in cited if self.status(name).tone == harm]
        own_gap = any(entry.fault != FALSE and entry.erratum.harm == harm for entry in self.about(statement))
        faults = [f"rests on faulty {statement_names(faulty)}"] if faulty else []
        detail = ", and ".join([*faults, "has a gap"] if own_gap else faults)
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
            "unproved": ("is false as printed", "are false as printed"),
            "needs repair": ("needs repairs", "need repairs"),
            "holds": ("stands", "stand"),
        }
        groups = {tone: [name for name in MAIN if self.truth(name).tone == tone] for tone in phrases}
        return " ".join(
            f"{statement_names(names)} {phrases[tone][len(names) > 1]}."
            for tone, names in groups.items()
            if names
        )
