"""A search over MDPs, as the report shows it: what was tried, and each find with the lines that replay it."""

from cooplsvi.analysis.diagrams import diagram_of
from cooplsvi.analysis.findings import Diagram
from cooplsvi.experiments.search_results import Find, Searched


def effort_in_words(searched: Searched) -> str:
    return (
        f"The search tried {searched.tried:,} MDPs ({searched.sizes}), and the largest left/right ratio was"
        f" {searched.largest:.3g}."
    )


def drawing(
    id: str, subject: str, find: Find, imports: list[str], replay: list[str], every_state: bool = False
) -> Diagram:
    """`replay` uses the names `mdp` and `seed`, and prints left/right."""
    paths, load = [path.as_posix() for path in find.files], f"cooplsvi.{find.loader.__name__}"
    mdp = f"[{load}(file) for file in {paths!r}]" if find.kind == "list" else f"{load}({paths[0]!r})"
    worst = int(find.confirmation.ratios.argmax())
    lines = [
        "import cooplsvi",
        *imports,
        "",
        f"mdp = {mdp}",
        f"seed = {find.confirmation.seeds[worst]}",
        *replay,
    ]
    diagram = diagram_of(
        id, f"{subject} The MDP has {find.size}. {find.confirmation}", find.load(), every_state
    )
    diagram.replay = "\n".join(lines) + f"  # {find.confirmation.ratios[worst]:.4g}"
    return diagram


def as_arguments(values: dict) -> str:
    return ", ".join(f"{key}={value!r}" for key, value in values.items())
