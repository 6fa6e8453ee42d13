"""Every example in the README and the docs runs."""

import re
import shlex
import shutil

import pytest
from helpers import EXAMPLES, ROOT, blocks

import rm_gym
import rm_gym.agents
from rm_gym.baselines.table import BASELINE_NAMES, BASELINES
from rm_gym.problems.builtin import PROBLEMS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Full-length runs are cut short; the last value of a flag is the one that counts.
SHORTER = {
    "train": "--steps 2000 --num-envs 32",
    "reproduce": "--episodes 5 --largest-scale 2",
    "backtest": "--from 2025-11-03",
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.usefixtures("quick_training", "small_suites")
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch, cli):
    monkeypatch.setattr("rm_gym.problems.pools._FAMILY_SIZES", {"train": 2, "validation": 1})
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": __name__}
    for language, code in blocks(page) * (page.name != "libraries.md"):  # See test_recipes.py.
        if language == "python":
            exec(code, namespace)
        elif language in ("toml", "csv"):
            (path := tmp_path / f"example.{language}").write_text(code)
            if code.startswith("episode"):
                assert rm_gym.load_arrivals(path, rm_gym.load_problem("example.toml"))
            else:
                assert rm_gym.load_problem(path).class_names[0] == "AC saver"
        for line in code.splitlines():
            if language == "sh" and line.startswith("rm-gym "):
                _, *arguments = shlex.split(line, comments=True)
                done = cli(*arguments, *SHORTER.get(arguments[0], "").split())
                assert done.code == 0, done.err
    prose = re.sub(r"`[^`\n]*`", "", page.read_text())
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", prose):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = (page.parent / target).read_text().lower().replace(" ", "-").replace("'", "")
            assert f"#-{anchor}\n" in headings, anchor


def test_the_readme_shows_what_make_run_prints(cli):
    (table,) = (code for language, code in blocks(PAGES[0]) if language == "text")
    assert table in cli("evaluate").out


def test_the_docs_name_every_public_name_policy_and_problem():
    pages = {
        "api": [*rm_gym.__all__, *rm_gym.agents.__all__],
        "policies": BASELINE_NAMES,
        "problems": PROBLEMS,
    }
    for page, names in pages.items():
        text = (ROOT / "docs" / f"{page}.md").read_text()
        assert [name for name in names if not re.search(f"`{name}[`(]", text)] == []


def test_the_example_of_a_new_baseline_plays(monkeypatch):
    examples = blocks(ROOT / "docs" / "architecture.md")
    (example,) = (code for _, code in examples if "def curfew(" in code)
    namespace = {"__name__": __name__}
    exec(example, namespace)
    monkeypatch.setitem(BASELINES, "curfew", namespace["curfew"])
    arrivals = [([0.2, 0.4, 0.9], [1, 1, 0])]
    result = rm_gym.evaluate("two-class", ["curfew,until=0.3"], arrivals=arrivals)
    assert result.revenue["curfew,until=0.3"].tolist() == [90 + 130]
    exec(example.replace("<=", ">"), namespace)
    monkeypatch.setitem(BASELINES, "curfew", namespace["curfew"])
    edited = rm_gym.evaluate("two-class", ["curfew,until=0.3"], arrivals=arrivals)
    assert edited.revenue["curfew,until=0.3"].tolist() == [90]
