"""The public API can be found from Python, and its docstrings' examples give what they show."""

import doctest
import inspect
import pydoc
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
