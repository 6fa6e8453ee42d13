"""`rm-gym benchmark` and `rm-gym scaling`."""

import json
from pathlib import Path

import pytest

import rm_gym
from rm_gym import InputError


def test_the_command_writes_every_form(small_suites, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = ["--out", "b.json", "--markdown", "b.md", "--latex", "b.tex", "--figure", "b.svg"]
    summary = json.loads(cli("benchmark", "-p", "irt", "--json", *files).out)
    assert summary == rm_gym.Benchmark.load("b.json").summary()
    assert summary["scores"]["t2"] == {"value": 1, "low": 1, "high": 1, "problems": 4}
    assert any("mean-field, on single-leg in large-v1" in note for note in summary["notes"])
    score = f"{summary['scores']['irt']['value']:.3f}"
    assert f"| irt | {score}" in Path("b.md").read_text()
    assert f"irt & {score}" in Path("b.tex").read_text()
    assert "irt" in Path("b.svg").read_text()
    assert "Did you mean 'bayes'" in cli("benchmark", "-p", "bays").err
    with pytest.raises(InputError, match="none of the problems"):
        rm_gym.benchmark("exact-dp", "bookings-v1")


def test_scaling_prints_json_and_draws_a_figure(cli, tmp_path):
    done = cli("scaling", "--scales", "1,2", "--json", "--figure", tmp_path / "k.pdf")
    assert json.loads(done.out)["scales"] == [1, 2]
    assert (tmp_path / "k.pdf").read_bytes().startswith(b"%PDF")
    assert "growth exponent" in cli("scaling", "--scales", "1").out
