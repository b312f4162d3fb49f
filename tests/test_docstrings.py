"""Every public name documents its parameters, result and errors, with an example that runs."""

import dataclasses
import doctest
import inspect
import re
import shutil

import pytest
from conftest import ROOT
from test_public_names import ATTRIBUTES, CALLS, resolve

import ipmatch

# These modules hold the classes that exported functions return, and are imported on first use.
assert all([ipmatch.compare, ipmatch.independent_set, ipmatch.study, ipmatch.worst_case])
assert ipmatch.verify and ipmatch.Model

MEMBERS = [f"{path}.{name}" for path, names in ATTRIBUTES.items() for name in names.split()]


def member(path):
    """None for a field, which its class documents."""
    owner, _, name = path.rpartition(".")
    cls = resolve(owner)
    if dataclasses.is_dataclass(cls) and name in {field.name for field in dataclasses.fields(cls)}:
        return None
    return None if name in getattr(cls, "_fields", ()) else getattr(cls, name)


METHODS = [path for path in MEMBERS if inspect.isroutine(member(path))]
FUNCTIONS = sorted({*CALLS, *METHODS})


def section(documented, title):
    """The text under a heading such as `Args:`, or None."""
    text = inspect.getdoc(documented) or ""
    found = re.search(rf"^{title}:\n((?: .*\n?|\n)+)", text, re.M)
    return found and found[1]


def names_in(documented, title):
    return re.findall(r"^    \**(\w+):", section(documented, title) or "", re.M)


@pytest.mark.parametrize("path", FUNCTIONS)
def test_parameters_and_result_are_documented(path):
    function = resolve(path)
    signature = inspect.signature(function)
    assert names_in(function, "Args") == [name for name in signature.parameters if name != "self"]
    if not inspect.isclass(function) and signature.return_annotation not in (None, "None"):
        assert section(function, "Returns") or section(function, "Yields")


@pytest.mark.parametrize("path", CALLS)
def test_errors_are_documented(path):
    assert section(resolve(path), "Raises")


@pytest.mark.parametrize("path", MEMBERS)
def test_attributes_are_documented(path):
    owner, _, name = path.rpartition(".")
    if member(path) is None:
        assert name in names_in(resolve(owner), "Attributes")
    else:
        assert inspect.getdoc(member(path))


@pytest.mark.parametrize("path", FUNCTIONS)
def test_the_example_runs(path, tmp_path, monkeypatch, quiet):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    text = section(resolve(path), "Examples")
    assert text
    test = doctest.DocTestParser().get_doctest(text, {"ipmatch": ipmatch}, path, "", 0)
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.attempted > 0
    assert outcome.failed == 0
