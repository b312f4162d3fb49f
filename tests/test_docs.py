"""The README, the docs and the notebooks are run as written."""

import doctest
import re
import shlex
import shutil

import pytest
from conftest import ROOT
from test_public_names import ATTRIBUTES, CALLS

import ipmatch
from ipmatch.market.objectives import OBJECTIVES
from ipmatch.running import ALGORITHMS
from ipmatch.solver.plan import PLAN

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
RULES = {
    "supervisors": {"S": {"places": ["x", "y"], "capacity": 3}},
    "minimums": {"x": 2},
    "assigned": [("a", "y")],
    "excluded": [("a", "x")],
    "couples": {("a", "b"): [("x", "x"), ("x", "y")]},
    "teams": [["a", "b"]],
    "wanted": {"a": 2},
}


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "pycon")], ids=lambda p: p.name)
def test_python_examples(page, checkout, quiet):
    test = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, "", 0
    )
    assert doctest.DocTestRunner().run(test).failed == 0


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "console")], ids=lambda p: p.name)
def test_commands_print_what_the_page_shows(page, checkout, cli):
    for session in "".join(blocks(page, "console")).replace("\\\n", "").split("$ ipmatch ")[1:]:
        command, *shown = session.splitlines()
        outcome = cli(*shlex.split(command))
        assert outcome.code == 0
        printed = (outcome.err + outcome.out).splitlines()
        assert [line for line in shown if line not in [*printed, "...", ""]] == []


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists()


def test_the_code_cites_sections_that_exist():
    missing = []
    for path in (ROOT / "ipmatch").rglob("*.py"):
        text = " ".join(path.read_text(encoding="utf-8").split())
        for titles, name in re.findall(r'((?:"[^"]{3,60}",? (?:and )?)+)in (docs/\w+\.md)', text):
            headings = re.findall("^#+ (.*)", (ROOT / name).read_text(encoding="utf-8"), re.M)
            missing += [(path.name, t) for t in re.findall('"(.*?)"', titles) if t not in headings]
    assert missing == []


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"^::: ipmatch\.(.*)", (ROOT / "docs" / "api.md").read_text("utf-8"), re.M)
    methods = {path for path in CALLS if path.startswith(("Instance.", "Model."))}
    exported = set(ipmatch.__all__) - {"algorithms", "plotting"}
    assert sorted(listed) == sorted({*CALLS, *ATTRIBUTES, *exported} - methods)


def test_the_tables_of_objectives_and_algorithms_are_complete():
    for file, names in {"objectives.md": OBJECTIVES, "algorithms.md": ALGORITHMS}.items():
        page = (ROOT / "docs" / file).read_text(encoding="utf-8")
        assert [name for name in names if f"`{name}`" not in page] == []


def test_the_table_of_stages_is_complete():
    page = (ROOT / "docs" / "method.md").read_text(encoding="utf-8")
    assert [stage.name for stage in PLAN.stages if f"\n| {stage.name} |" not in page] == []


@pytest.mark.parametrize("rule", RULES)
def test_the_table_of_rules_and_commands_is_true(rule, checkout, cli):
    page = (ROOT / "docs" / "rules.md").read_text(encoding="utf-8")
    lines = page[page.index("| Command |") :].splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    assert header[1:] == list(RULES)
    assert all(f"`run {name}`" in page for name in ALGORITHMS)
    market = ipmatch.Instance.two_sided({n: ["x", "y"] for n in "abc"}, None, {"x": 2, "y": 2})
    ipmatch.write(market.with_rules(**{rule: RULES[rule]}), "market.txt")
    cli("solve", "market.txt", "-o", "pairs.csv")
    after = {"export": "m.lp", "check": "pairs.csv", "explain": "pairs.csv c", "convert": "m.json"}
    after |= {"decide": "--size 1"}
    for row in rows:
        for command in re.findall("`(.*?)`", row[0]):
            words = command.replace("--certificate", "--certificate proof.json").split()
            outcome = cli(*words, "market.txt", *after.get(command, "").split())
            is_refused = re.search("cannot honour|has no definition", outcome.err) is not None
            assert (command, is_refused) == (command, row[header.index(rule)] == "no")
            assert outcome.code == 2 * (is_refused and "certificate" not in command)


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem)
def test_notebooks_run_and_draw(path, monkeypatch):
    import nbclient
    import nbformat

    def pictures():
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        return sum("image/png" in output.get("data", {}) for output in outputs)

    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    stored = pictures()
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": path.parent}}).execute()
    assert pictures() == stored > 0
