"""The tables and the file of a `Sweep`."""

import csv
import json

import numpy as np
import pytest
from helpers import ROOT, one_leg

import rm_gym
from rm_gym import InputError, Sweep
from rm_gym.studies.sweeps.notes import merged_notes

STORED = ROOT / "tests" / "fixtures" / "format-4" / "sweep.json"


@pytest.fixture(scope="module")
def study():
    """Three kinds of problem, with a cell that one policy refuses."""
    over = {"policy": ["two-class", "overbooking", "servers"], "scale": [1, 2]}
    policies = {"=a_1": "t2", "bayes": "bayes"}
    return rm_gym.sweep(lambda policy: policy, policies, over, 6)


def test_the_tables_show_the_means_of_a_case_worked_by_hand():
    arrivals = [([0.1, 0.2], [1, 0]), ([0.1, 0.2], [0, 1])]
    flight = one_leg([90, 40], [1, 1], 1, name="flight")
    study = rm_gym.sweep(flight, {"a&b": "fcfs"}, {"capacity_scale": [1, 2]}, arrivals=arrivals)
    # The regrets are 50 and 0, and Student's t with one degree of freedom is 12.7062.
    assert "| 1 | 25.000 ± 317.655 |\n| 2 | 0.000 ± 0.000 |" in study.to_markdown()
    assert r"capacity\_scale & a\&b \\" in study.to_latex()
    assert r"2 & 130.000 $\pm$ 0.000 \\" in study.to_latex("revenue")
    assert "72.22 ± " in study.to_text("index")
    assert repr(study).startswith("flight: 2 recorded episodes in each cell, seed 0. Regret")
    assert "a&amp;b" in study._repr_html_()
    with pytest.raises(InputError, match="no result of this sweep has"):
        study.to_text("turned_away")


def test_a_cell_is_found_by_the_value_that_the_table_prints():
    study = rm_gym.sweep("two-class", "fcfs", {"demand_scale": [0.1 + 0.2], "scale": [1]}, 2)
    assert study.results[0.3, 1] is study.results[0.1 + 0.2, 1]
    with pytest.raises(KeyError, match="the keys are"):
        study.results[0.4, 1]


def test_the_caption_can_leave_out_the_notes(study):
    assert "It has no result there" in study.to_latex()
    assert "It has no result there" not in study.to_latex(notes=False)


def test_the_title_says_what_all_cells_share():
    study = rm_gym.sweep("two-class", "t2", {"demand_scale": [1, 2]}, 2, 0, 4, forecast_scale=0.5)
    title = "two-class, scale 4: 2 episodes in each cell, seed 0, planned on a different forecast."
    assert title in study.to_latex()


def test_many_policies_are_shared_among_tables():
    study = rm_gym.sweep("two-class", dict.fromkeys("abcdefg", "fcfs"), {"scale": [1]}, 2)
    headers = [line for line in study.to_markdown().splitlines() if line.startswith("| scale")]
    assert headers == ["| scale | a | b | c | d |", "| scale | e | f | g |"]


def test_the_dataframe_and_the_csv_file_have_every_episode(study, tmp_path):
    frame = study.to_dataframe()
    assert len(frame) == 10 * 6
    rows = frame[(frame["policy (axis)"] == "overbooking") & (frame.scale == 2)]
    expected = study.results["overbooking", 2]
    np.testing.assert_array_equal(rows[rows.policy == "bayes"].regret, expected.regret["bayes"])

    study.to_csv(tmp_path / "episodes.csv")
    with (tmp_path / "episodes.csv").open(encoding="utf-8") as file:
        written = list(csv.DictReader(file))
    assert list(written[0]) == list(frame.columns)
    assert [float(row["regret"]) for row in written] == frame.regret.tolist()
    assert (written[0]["policy"], written[0]["turned_away"]) == ("'=a_1", "")


def test_a_saved_sweep_loads_whole(study, tmp_path):
    study.save(tmp_path / "sweep.json")
    loaded = Sweep.load(tmp_path / "sweep.json")
    assert loaded.summary() == study.summary()
    assert loaded.to_latex() == study.to_latex()
    assert loaded.results["servers", 2].causes() == study.results["servers", 2].causes()


def test_keys_with_lists_and_missing_cells_survive_saving(tmp_path):
    def problem(prices):
        return one_leg(prices, [1, 1], 1) if prices else "servers"

    study = rm_gym.sweep(problem, "bayes", {"prices": [[9, 4.5], None]}, 2)
    study.save(tmp_path / "sweep.json")
    loaded = Sweep.load(tmp_path / "sweep.json")
    assert (loaded.axes, list(loaded.results)) == ({"prices": [(9, 4.5), None]}, [(9, 4.5)])


def test_the_stored_sweep_of_format_1_opens():
    stored = Sweep.load(STORED)
    played = rm_gym.sweep(
        "two-class", ["t2", "ppo"], {"demand_scale": [0.8, 1.2], "t2.alpha": [2]}, 4
    )
    assert stored.estimates("t2") == played.estimates("t2")
    assert stored.estimates("ppo") == {}
    assert "Policy 'ppo'" in stored.notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "rm-gym result"}, "not a saved sweep"),
        ({"format": 2}, "format"),
        ({"results": [None, None]}, "damaged"),
        ({"results": 3}, "damaged"),
        ({"axes": {"scale": [1]}}, "damaged"),
        ({"policies": ["lp"]}, "damaged"),
    ],
)
def test_another_file_is_refused(change, message, tmp_path):
    (tmp_path / "bad.json").write_text(json.dumps(json.loads(STORED.read_text()) | change))
    with pytest.raises(InputError, match=message):
        Sweep.load(tmp_path / "bad.json")


def test_notes_say_each_thing_once_and_name_their_cells():
    notes = {
        1: ["Everywhere.", "a1: It has 10 periods.", "a2: It has 10 periods."],
        2: ["Everywhere.", "a1: It has 20 periods.", "Twice."],
        3: ["Everywhere.", "Twice."],
    }
    assert merged_notes(({"k": k}, texts) for k, texts in notes.items()) == [
        "Everywhere.",
        "At k=1: a1: It has 10 periods. (Other values hold in 1 more cell.)",
        "At k=1: a2: It has 10 periods.",
        "At k=2; k=3: Twice.",
    ]
