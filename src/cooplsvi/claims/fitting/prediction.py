"""A predicted exponent, and the runs that it is about."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from cooplsvi.analysis.findings import Role


class Axis(NamedTuple):
    variable: str  # as verdicts.csv names it
    label: str
    columns: tuple[str, ...]  # the first is judged, with any others held fixed
    keys: tuple[str, ...]  # the settings that may vary along it


T = Axis("T", "episodes T", ("t",), ("episodes",))
M = Axis("M", "agents M", ("agents",), ("agents",))
S = Axis("S", "threshold S", ("S",), ("threshold",))
D = Axis("d", "dimension d", ("d",), ("actions", "dimension", "bits"))
H = Axis("H", "horizon H", ("H",), ("horizon",))


@dataclass(frozen=True)
class Fit:
    """`quantity` grows at most like `axis` to the power `predicted`, in the runs that `where` selects."""

    statement: str
    experiment: str
    quantity: str
    axis: Axis
    predicted: float
    label: str = ""  # tells this fit from others of the same quantity and axis
    role: Role = "claim"
    where: dict[str, Any] = field(default_factory=dict)
    headline: str = ""
    column: str = ""  # if it is not the quantity's name

    def variant(self, label: str, experiment: str = "", **where: Any) -> "Fit":
        return replace(self, label=label, experiment=experiment or self.experiment, where=self.where | where)

    def control(self, label: str, experiment: str, **where: Any) -> "Fit":
        """A learner that should break the prediction."""
        return replace(self.variant(label, experiment, **where), role="control")

    def overclaim(self, predicted: float) -> "Fit":
        """Where no learner breaks the prediction: the same runs against a claim that is too strong."""
        return replace(self, label=f"overclaim of {predicted:g}", role="control", predicted=predicted)

    @property
    def title(self) -> str:
        variable = {"xi": "ξ", "chi": "χ"}.get(self.axis.variable, self.axis.variable)
        subject = f"{self.quantity} in {variable}".replace("_", " ")
        return f"{subject}, {self.label}" if self.label else subject

    @property
    def worst_case(self) -> bool:
        return self.quantity.endswith("regret")


def slug(text: str) -> str:
    for symbol, word in {"β": "beta", "ξ": "xi", "χ": "chi", "−": "minus ", " -": " minus ", "'": ""}.items():
        text = text.replace(symbol, word)
    return "-".join("".join(letter if letter.isalnum() or letter == "." else " " for letter in text).split())
