"""The figure of a `plot_*` shows in a notebook, and keeps its look when it is saved later."""

import pickle
from xml.etree import ElementTree

import matplotlib
import nbclient
import nbformat
import pytest
from helpers import QUICK_BENCHMARK

import rm_gym

NAMES = ["$x^$", "<b>", "東京"]
POLICIES = dict.fromkeys(NAMES, "t2")
STUDIES = {
    "plot_policy": lambda: rm_gym.evaluate("two-class", POLICIES, 5),
    "plot_scaling": lambda: rm_gym.scaling("two-class", POLICIES, [1, 2], 5),
    "plot_benchmark": lambda: rm_gym.benchmark(POLICIES, {"a": ["two-class"]}, **QUICK_BENCHMARK),
}


@pytest.mark.parametrize("name", STUDIES)
def test_a_figure_that_is_saved_later_is_the_one_that_a_path_gets(name, tmp_path):
    plot = getattr(rm_gym, name)
    study = STUDIES[name]()
    plot(study, tmp_path / "at once.svg")
    figure = pickle.loads(pickle.dumps(plot(study)))
    with matplotlib.rc_context({"font.size": 30, "grid.color": "red"}):
        figure.savefig(tmp_path / "later.svg", dpi=160, metadata={"Date": None})
    assert (tmp_path / "later.svg").read_bytes() == (tmp_path / "at once.svg").read_bytes()
    assert set(ElementTree.parse(tmp_path / "later.svg").getroot().itertext()) >= set(NAMES)


def test_a_notebook_shows_a_figure_once_with_or_without_pyplot(tmp_path):
    cells = [
        f"import sys, rm_gym\nresult = rm_gym.evaluate('two-class', {POLICIES}, 5)",
        "rm_gym.plot_policy(result)",
        "figure = rm_gym.plot_policy(result)\nassert 'matplotlib.pyplot' not in sys.modules",
        "%matplotlib inline",
        "rm_gym.plot_policy(result)",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.execute(notebook, cwd=tmp_path)
    shown = [
        ["image/png" in out.get("data", {}) for out in cell.outputs] for cell in notebook.cells
    ]
    assert shown == [[], [True], [], [], [True]]
