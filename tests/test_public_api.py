"""The public API can be found from Python, and its docstrings' examples give what they show."""

import doctest
import inspect
import pydoc
import re
import subprocess
import sys
import tomllib

import pytest

import cooplsvi
from cooplsvi.paths import ROOT

PUBLIC = {name: getattr(cooplsvi, name) for name in cooplsvi.__all__}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]


def test_help_dir_and_the_version_work():
    assert set(dir(cooplsvi)) == {*PUBLIC, "__version__"}
    assert cooplsvi.__version__ == tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert [name for name in FUNCTIONS if f"{name}(" not in pydoc.plain(pydoc.render_doc(cooplsvi))] == []


def test_the_docs_list_each_public_name_once():
    table = (ROOT / "docs/python.md").read_text().partition("## The public API")[2]
    first_cells = " ".join(re.findall(r"^\| (`.*?) \|", table, re.MULTILINE))
    assert sorted(re.findall(r"`(\w+)`", first_cells)) == sorted(cooplsvi.__all__)


def test_the_guide_runs_and_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/python.md").read_text()
    code, shown = (
        "".join(re.findall(f"```{kind}\n(.*?)```", page, re.DOTALL)) for kind in ("python", "text")
    )
    exec(code, {})
    assert doctest.OutputChecker().check_output(shown, capsys.readouterr().out, doctest.ELLIPSIS)
    assert (tmp_path / "thresholds.png").exists()


def test_heavy_libraries_load_only_when_they_are_needed():
    code = """
import sys, cooplsvi
print(*{"numpy", "numba", "pydantic"} & sys.modules.keys())
cooplsvi.simulate
print(*{"pandas", "matplotlib", "snakemake"} & sys.modules.keys())
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_explains_each_argument_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(function := PUBLIC[name])
    assert [
        argument for argument in inspect.signature(function).parameters if f"{argument}:" not in text
    ] == []
    assert "Example:" in text
    example = doctest.DocTestParser().get_doctest(text, PUBLIC | {"cooplsvi": cooplsvi}, name, None, None)
    assert doctest.DocTestRunner().run(example).failed == 0
