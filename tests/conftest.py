import os
from collections import namedtuple

import pytest

from rm_gym.cli import main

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
