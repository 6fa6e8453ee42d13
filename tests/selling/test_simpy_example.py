"""The example that drives a `Seller` from a SimPy simulation."""

import runpy

import pytest
from helpers import EXAMPLES

SCRIPT = EXAMPLES / "simpy_servers.py"


def test_the_script_finds_that_control_pays(capsys):
    runpy.run_path(SCRIPT, run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    fcfs, thinning, general = (float(line.split()[1].replace(",", "")) for line in lines)
    assert 1.1 * fcfs < thinning < general


def test_without_retries_accepting_everyone_earns_what_erlangs_formula_says(monkeypatch):
    daily_revenues = runpy.run_path(SCRIPT)["daily_revenues"]
    monkeypatch.setitem(daily_revenues.__globals__, "RETRY_CHANCE", 0)
    load, blocking = 1000 / 60, 1.0
    for servers in range(1, 11):
        blocking = load * blocking / (servers + load * blocking)
    # The formula is for a steady state, and a day that starts idle earns about 1% less.
    steady_revenue = 250 * (1 + 2 + 4 + 8) * (1 - blocking)
    assert daily_revenues("fcfs", 10).mean() == pytest.approx(steady_revenue, rel=0.04)
