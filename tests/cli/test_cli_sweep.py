import json
from pathlib import Path

import pytest

import rm_gym


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_command_writes_every_output_of_the_sweep_that_python_gives(cli):
    line = "sweep hub-and-spoke -p t2 -p bayes --over load=1,1.6 --over t2.admission=counter"
    files = "--out s.json --csv s.csv --report s.html --markdown s.md --latex s.tex --figure s.pdf"
    done = cli(*line.split(), "--episodes", 5, "--y", "index", *files.split())
    over = {"load": [1, 1.6], "t2.admission": ["counter"]}
    study = rm_gym.sweep("hub-and-spoke", ["t2", "bayes"], over, 5)
    assert done.out == study.to_text("index") + "\n"
    assert Path("s.tex").read_text() == study.to_latex("index")
    assert Path("s.md").read_text() == study.to_markdown("index")
    assert Path("s.pdf").read_bytes().startswith(b"%PDF")
    assert len(Path("s.csv").read_text().splitlines()) == 1 + 2 * 2 * 5
    assert cli("report", "s.json", "--out", "again.html").code == 0
    assert Path("again.html").read_text() == Path("s.html").read_text()


def test_a_function_in_a_file_takes_the_axes(cli):
    Path("mine.py").write_text(
        "import rm_gym\n"
        "def flight(prices):\n"
        "    print('making')\n"
        "    return rm_gym.Problem(prices, [1, 1], [1], [[1, 1]], class_names=['a', 'b'])\n"
    )
    Path("log.csv").write_text("time,class\n0.1,b\n0.2,a\n")
    line = "sweep mine.py:flight -p fcfs --over prices=9:4,9:8 --arrivals log.csv --json"
    cells = json.loads(cli(*line.split()).out)["cells"]
    regrets = [(cell["values"], cell["summary"]["policies"][0]["regret"]) for cell in cells]
    assert regrets == [({"prices": [9, 4]}, 5), ({"prices": [9, 8]}, 1)]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--over load", "once for each axis"),
        ("--over scale=1,,2", "once for each axis"),
        ("--over scale=1 --over scale=2", "once for each axis"),
        ("--over demand_scale=0.8,1,scale=1,2", "once for each axis"),
        ("--over load=1", "Unknown axis 'load'"),
        ("--over scale=1 --y regert", "Did you mean 'regret'"),
        ("--over scale=1 --figure a.jpg", "end the name in .png"),
        ("--over scale=1 --latex a.tex --markdown a.tex", "named twice"),
    ],
)
def test_bad_flags_are_refused(flags, message, cli):
    done = cli("sweep", *flags.split())
    assert (done.code, done.out) == (2, "")
    assert message in done.err
