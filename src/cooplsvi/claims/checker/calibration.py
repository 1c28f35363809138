from collections.abc import Iterator

from cooplsvi.analysis.calibration import Scenario, try_scenario
from cooplsvi.analysis.findings import Finding, Table
from cooplsvi.analysis.verdicts import inequality
from cooplsvi.claims.registry import Claim
from cooplsvi.claims.study import Study
from cooplsvi.experiments.config import DEFAULT_SEEDS

TRIALS = 500
COVERAGE, FALSE_ALARMS, POWER = 0.9, 0.01, 0.95
TRUE = {
    "√T": Scenario(0, 0, 0.1),
    "√(T·ln T)": Scenario(0, 0.5, 0.1),
    "√(T·ln T), noisy": Scenario(0, 0.5, 0.4),
}
FALSE = {"T^¾": Scenario(0.25, 0, 0.1), "T^¾, noisy": Scenario(0.25, 0, 0.4)}
BORDERLINE = {"√T·ln T": Scenario(0, 1, 0.1)}

CLAIM = Claim(
    source="calibration",
    id="calibration",
    chapter="checker",
    order=10,
    title="The verdict rule on curves with known exponents",
    statement="A test is worth something only if it passes true claims and rejects false ones.",
    method=(
        f"We draw {TRIALS} synthetic experiments for each curve, with the default number of seeds, a grid of"
        " gaps, and noise that accumulates along each run. Each goes through the same envelope, fit and rule"
        " as the real ones, against a predicted exponent of ½."
    ),
    limits=(
        "Over these T, a whole factor ln T uses up nearly all of the tolerance. That curve is shown, but not"
        " held to the limit on false alarms: a bound with larger logarithmic factors could be called"
        " violated."
    ),
)


@CLAIM.evidence
def synthetic_curves(study: Study) -> Iterator[Finding]:
    rng, config = study.rng(), study.config
    scenarios = TRUE | FALSE | BORDERLINE
    outcomes = {
        name: try_scenario(scenario, TRIALS, DEFAULT_SEEDS, config.rules, rng)
        for name, scenario in scenarios.items()
    }
    targets = {
        "coverage": (
            f"the 95% interval covers at least {COVERAGE:.0%} of the time",
            {name: COVERAGE * TRIALS / max(found.covered, 1) for name, found in outcomes.items()},
        ),
        "false-alarms": (
            f"a true claim is called violated at most {FALSE_ALARMS:.0%} of the time",
            {name: outcomes[name].violated / (FALSE_ALARMS * TRIALS) for name in TRUE},
        ),
        "power": (
            f"an exponent 0.25 too high is caught at least {POWER:.0%} of the time",
            {name: POWER * TRIALS / max(outcomes[name].violated, 1) for name in FALSE},
        ),
    }
    for name, (title, ratios) in targets.items():
        yield inequality(
            ratios, statement="method", check=f"method-{name}", quantity=name.replace("-", "_"), title=title
        )
    rows = [
        {
            "Curve": name,
            "Noise per doubling": f"{scenarios[name].noise:.0%}",
            "Covered": f"{found.covered / TRIALS:.1%}",
            "Called violated": f"{found.violated / TRIALS:.1%}",
        }
        for name, found in outcomes.items()
    ]
    yield Table(caption=f"{TRIALS} trials each, with {DEFAULT_SEEDS} seeds.", rows=rows)
