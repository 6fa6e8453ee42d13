"""`rm-gym fit` and `rm-gym backtest`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from booking_tables import TABLE, WEEKS, days, stays
from helpers import EXAMPLES

import rm_gym


@pytest.mark.usefixtures("quick_training")
def test_the_commands_fit_train_backtest_and_report(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = [TABLE, "--capacity", 12, "--by", "segment"]
    assert cli("fit", *table, "--to", "2025-06-29", "--out", "p.toml", "--log", "log.csv").code == 0
    fitted = rm_gym.fit(TABLE, 12, by="segment", end="2025-06-29")
    assert rm_gym.load_problem("p.toml") == fitted.problem
    replayed = rm_gym.evaluate("p.toml", ["fcfs"], arrivals="log.csv")
    np.testing.assert_array_equal(
        replayed.hindsight,
        rm_gym.evaluate(fitted.problem, ["fcfs"], arrivals=fitted.episodes).hindsight,
    )
    assert "cv" in cli("show", "p.toml", "--episodes", 5).out
    assert cli("train", "p.toml", "--out", "agent", "--steps", 500, "--num-envs", 16).code == 0
    play = ["backtest", *table, "--from", "2025-09-01", "--to", "2025-10-12", "--json"]
    play += ["-p", "fcfs", "-p", "bayes", "-p", "agent"]
    done = cli(*play, "--out", "r.json", "--report", "r.html")
    assert "seen the future unless that fit ended by 2025-0" in json.loads(done.out)["notes"][-1]
    assert json.loads(done.out).keys() == replayed.summary().keys()
    assert json.loads(done.out) == rm_gym.Result.load("r.json").summary()
    page = Path("r.html").read_text()
    for part in ("Index by date", "booking curve", "more than fcfs", "requests that were accepted"):
        assert part in page


def test_the_headline_the_cautions_and_what_was_sold_reach_every_output(cli, tmp_path):
    table = stays()
    kept = table[table.cancelled.isna()]
    nights = pd.Series(
        [row.arrival + days(n) for row in kept.itertuples() for n in range(row.nights)]
    )
    peak, rates = nights.value_counts().max(), (kept.price / kept.nights).repeat(kept.nights)
    table.to_csv(tmp_path / "a.csv", index=False)
    command = ["backtest", tmp_path / "a.csv", "--capacity", "50%", "-p", "fcfs", "-p", "bayes"]
    command += ["--from", WEEKS["start"], "--to", WEEKS["end"], "--workers", 1]
    done = cli(*command, "--out", tmp_path / "r.json", "--report", tmp_path / "r.html")
    headline = f"With {peak // 2} of the {peak} rooms that the table shows in use, bayes would"
    assert " ".join(done.out.split()).startswith(headline)
    assert done.out.index("Caution: The capacity is not") < done.out.index("as sold")
    summary = json.loads(cli(*command, "--json").out)
    assert summary == rm_gym.Result.load(tmp_path / "r.json").summary()
    assert summary["notes"][: len(summary["cautions"])] == summary["cautions"] != []
    sold = rates[nights.between(WEEKS["start"], WEEKS["end"]).to_numpy()].sum()
    assert 3 * summary["as_sold"] == pytest.approx(sold)
    page = (tmp_path / "r.html").read_text()
    parts = [headline, "earned in all", "Cautions", "How the table was read", "Regret is"]
    assert sorted(parts, key=page.index) == parts


def test_two_capacities_without_a_name_are_refused_as_typed(cli):
    done = cli("backtest", EXAMPLES / "bookings.csv", "--capacity", 12, "--capacity", 3)
    assert "both '12' and '3'" in done.err
