"""The installed package, outside the checkout."""

import json
import os
import subprocess
import sys
import sysconfig
import tomllib
import venv

import pytest
import yaml

from cooplsvi import load_runs
from cooplsvi.paths import ROOT


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a commit, without what git ignores."""
    folder = tmp_path_factory.mktemp("repository")
    git = [
        "git",
        "--git-dir",
        folder / ".git",
        "--work-tree",
        ROOT,
        "-c",
        "user.name=test",
        "-c",
        "user.email=",
    ]
    run("git", "init", folder)
    run(*git, "add", "--all")
    run(*git, "commit", "--no-gpg-sign", "--message", "Snapshot")
    run("git", "checkout", ".", cwd=folder)
    return folder


def test_the_citation_agrees_with_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    for key in "version", "license", "authors":
        assert citation[key] == project[key]


@pytest.mark.xdist_group("package")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_runs_the_workflow_anywhere(source, repository, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    environment, work = tmp_path / "mon environnement é", tmp_path / "études à faire"
    work.mkdir()
    venv.create(environment)
    (libraries,) = environment.glob("lib/*/site-packages")
    (libraries / "dependencies.pth").write_text(sysconfig.get_path("purelib"))  # saves downloading them again
    if source == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, repository)
    requirement = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{repository.as_uri()}"
    options = ["--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed"]
    run(environment / "bin/python", "-m", "pip", "install", *options, requirement)
    assert str(libraries) in run(
        environment / "bin/python", "-c", "import cooplsvi; print(cooplsvi.__file__)", cwd=work
    )

    assert "MIT License" in next(libraries.glob("cooplsvi-*.dist-info/licenses/LICENSE")).read_text()

    assert not list(libraries.glob("cooplsvi/bundle/results/**/*.html"))

    installed = set(libraries.rglob("*"))
    cooplsvi, quiet = environment / "bin/cooplsvi", os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    run(cooplsvi, "init", cwd=work)
    config = work / "config.yaml"
    config.write_bytes(config.read_text().replace("\n", "\r\n").encode("utf-16"))
    (work / "rules.py").write_text("def tenth(view):\n    return view.episode % 10 == 0\n")
    own = "{family: bandit, horizon: 2, agents: 2, episodes: 200, schedule: 'rules.py:tenth'}"
    output = run(
        cooplsvi,
        "run",
        "--cores",
        "2",
        "--configfile",
        "config.yaml",
        "--config",
        "seeds=2",
        f"experiments={{own: {own}}}",
        cwd=work,
        env=quiet,
    )
    assert f"Report: {work / 'results/mine/report.html'}" in output
    assert load_runs(work / "results/mine", "own")["syncs"].max() == 20
    assert "Cooperation gain" in (work / "results/mine/report.html").read_text()
    commit = run("git", "rev-parse", "HEAD", cwd=repository)[:12] if source == "git" else None
    assert json.loads((work / "results/mine/provenance.json").read_text())["code"]["commit"] == commit
    assert "agree with the reference" in run(
        cooplsvi, "verify", libraries / "cooplsvi/bundle/results/reference"
    )
    run(cooplsvi, "examples", "copied", cwd=work, env=quiet)
    assert (work / "copied/ucbvi.py").read_bytes() == (ROOT / "examples/ucbvi.py").read_bytes()
    assert set(libraries.rglob("*")) == installed, "an install must work when it is read-only"
