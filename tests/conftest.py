import os
from collections import namedtuple

import pytest

from rm_gym.cli import main
from rm_gym.studies.suites import SUITES, Suite

# The tests already fill the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")

Run = namedtuple("Run", "code out err")


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        return Run(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def small_suites(monkeypatch):
    monkeypatch.setitem(SUITES, "classic-v1", Suite("Small", ("two-class", "single-leg"), 1, 40))
    monkeypatch.setitem(SUITES, "large-v1", Suite("Large", ("single-leg",), 256, 2))
    monkeypatch.setitem(SUITES, "bookings-v1", Suite("Bookings", ("overbooking",), 1, 10))
    monkeypatch.setitem(
        SUITES, "holding-v1", SUITES["holding-v1"]._replace(problems=("servers",), episodes=4)
    )


@pytest.fixture(scope="module")
def quick_training():
    """Short runs would spend most of their time on validation and the final comparison."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("rm_gym.agents.training_problems.VALIDATION_REQUESTS", 40_000)
        patch.setattr("rm_gym.agents.training_problems._TEST_REQUESTS", 40_000)
        patch.setattr("rm_gym.agents.validation.VALIDATION_REQUESTS", 40_000)
        patch.setattr("rm_gym.agents.validation._FEWEST_REQUESTS_PER_MEMBER", 10_000)
        patch.setattr("rm_gym.agents.checkpoints._CHECKPOINTS", 4)
        patch.setattr("rm_gym.agents.checkpoints._FEWEST_STEPS_BETWEEN", 1)
        yield


@pytest.fixture
def written(tmp_path):
    def write(content, name="net.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write
