"""What each rule of the workflow does: `python -m cooplsvi.steps STEP FOLDER [ARGUMENT]`.

Steps import their libraries themselves, because loading all of them would cost each job seconds.
"""

import shlex
import sys
from pathlib import Path

from cooplsvi import atomic
from cooplsvi.errors import UserError, exiting_on_user_error
from cooplsvi.experiments import batches
from cooplsvi.experiments.config import Config, load_config


def command(step: str, config: Config) -> str:
    return shlex.join([sys.executable, "-m", "cooplsvi.steps", step, str(config.folder)])


def prepare(config: Config) -> None:
    """Store the resolved config, which is all that the jobs read."""
    atomic.lock(config.folder)
    atomic.remove_leftovers(config.folder)
    atomic.write_text(config.folder / "config.yaml", config.as_yaml())


def simulate(config: Config, folder: Path, name: str) -> None:
    from cooplsvi.experiments.execution import compute

    path, pending = batches.batch_path(folder, name), batches.plan(config, folder).pending
    if name in pending:
        seconds = compute(pending[name], path)
        print(f"{seconds:.1f} s in the kernel; the job's estimate was {pending[name].seconds:.1f} s")
    elif not path.exists():  # it exists if an earlier attempt outlived its workflow
        raise UserError("the code, the config or an MDP file changed while the grid ran. Run it again.")


def collect(config: Config, folder: Path) -> None:
    from cooplsvi.experiments import results

    results.collect(config, batches.plan(config, folder).files, folder)


def judge(config: Config, folder: Path, source: str) -> None:
    from cooplsvi.analysis.findings import write_findings
    from cooplsvi.claims.registry import examine
    from cooplsvi.claims.study import Study

    write_findings(folder, source, examine(Study(config, folder), source))


def tabulate(config: Config, folder: Path) -> None:
    from cooplsvi.analysis.findings import read_findings
    from cooplsvi.analysis.tables import write_tables

    write_tables(read_findings(folder, config.sources), folder)


def publish(config: Config, folder: Path, workers: str) -> None:
    from cooplsvi.report.page import write_report

    write_report(config, folder, int(workers))


def announce(folder: Path) -> None:
    from cooplsvi.report.terminal import print_verdicts

    if (folder / "report.html").exists() and (folder / "verdicts.csv").exists():  # not after --until
        print_verdicts(folder)


if __name__ == "__main__":
    step, folder, *arguments = sys.argv[1:]
    with exiting_on_user_error():
        globals()[step](load_config([Path(folder) / "config.yaml"]), Path(folder), *arguments)
