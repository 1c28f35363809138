from collections.abc import Iterator

from cooplsvi.analysis.calibration import Scenario, try_scenario
from cooplsvi.analysis.claim import Claim
from cooplsvi.analysis.findings import Finding, Table
from cooplsvi.analysis.study import Study
from cooplsvi.analysis.verdicts import inequality
from cooplsvi.experiments.experiment import Budget

BUDGET = Budget()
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
    title="The search and the verdict rule on curves with known exponents",
    statement="A test is worth something only if it passes true claims and rejects false ones.",
    method=(
        "We draw hundreds of synthetic experiments for each curve, with a peak that moves with T and skewed"
        " noise. Each goes through both stages as the real ones do: the search, the choice of the number of"
        " seeds, the fit and the rule, against a predicted exponent of ½. An interval has to cover the slope"
        " of the true worst case, so a search that misses the peak counts against it."
    ),
    limits=(
        "Over these T, a whole factor ln T uses up nearly all of the tolerance. That curve is shown, but not"
        " held to the limit on false alarms: a bound with larger logarithmic factors could be called"
        " violated."
    ),
)


@CLAIM.evidence()
def synthetic_curves(study: Study) -> Iterator[Finding]:
    rng, scenarios = study.rng(), TRUE | FALSE | BORDERLINE
    found = {name: try_scenario(s, BUDGET, study.rules, rng) for name, s in scenarios.items()}
    yield target(
        "coverage",
        f"the 95% interval covers at least {COVERAGE:.0%} of the time",
        {name: COVERAGE / max(found[name].covered, 1e-9) for name in scenarios},
    )
    yield target(
        "false_alarms",
        f"a true claim is called violated at most {FALSE_ALARMS:.0%} of the time",
        {name: found[name].violated / FALSE_ALARMS for name in TRUE},
    )
    for quantity, name in zip(("power", "power_when_noisy"), FALSE, strict=True):
        noise = f"{FALSE[name].noise:.0%} noise"
        title = f"an exponent 0.25 too high is caught at least {POWER:.0%} of the time, at {noise}"
        yield target(quantity, title, {name: POWER / max(found[name].violated, 1e-9)})
    rows = [
        {
            "Curve": name,
            "Noise": f"{scenario.noise:.0%}",
            "Trials": f"{scenario.trials:,}",
            "Mean seeds": f"{found[name].seeds:.0f}",
            "Covered": f"{found[name].covered:.1%}",
            "Called violated": f"{found[name].violated:.1%}",
        }
        for name, scenario in scenarios.items()
    ]
    yield Table(caption=f"Each trial may take from {BUDGET.seeds} to {BUDGET.max_seeds} seeds.", rows=rows)


def target(quantity: str, title: str, ratios: dict[str, float]) -> Finding:
    check = f"method-{quantity.replace('_', '-')}"
    return inequality(ratios, statement="method", check=check, quantity=quantity, title=title)
