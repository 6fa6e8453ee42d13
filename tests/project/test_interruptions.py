"""An exception at any point leaves an env that works or asks for a reset."""

import sys

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from helpers import one_leg, run_python

import rm_gym


class Interrupter:
    """Raises KeyboardInterrupt at the n-th line that the env's Python code runs."""

    def __init__(self, lines):
        self.lines = lines

    def __call__(self, frame, event, argument):
        if "rm_gym/env" not in frame.f_code.co_filename:
            return None
        self.lines -= event == "line"
        if self.lines < 0:
            raise KeyboardInterrupt
        return self


@pytest.mark.parametrize("vector", [False, True])
def test_an_interruption_at_any_line_leaves_no_broken_env(vector):
    # Lengths vary widely, so that the stock has to grow along the way.
    arrivals = [(np.linspace(0.1, 0.2 + n / 100, n), [0] * n) for n in (1, 2, 4, 1, 9, 2)]
    options = {"problem": one_leg([5], [3], 2), "arrivals": arrivals}
    totals = {times[-1]: 5 * min(len(times), 2) for times, _ in arrivals}

    def run(env, steps):
        ends, last = [], None
        for _ in range(steps):
            try:
                *_, ended, _, info = env.step([1] if vector else 1)
            except ResetNeeded:
                ended, (_, info) = False, env.reset()
            if np.all(ended) and last is not None:
                ends.append((last, float(np.ravel(info["revenue"])[0])))
            last = float(np.ravel(info["time"])[0])
        return ends

    for lines in range(0, 900, 3):
        env = rm_gym.NetworkRMVectorEnv(1, **options) if vector else rm_gym.NetworkRMEnv(**options)
        sys.settrace(Interrupter(lines))
        try:
            with pytest.raises(KeyboardInterrupt):
                run(env, 100)
        finally:
            sys.settrace(None)
        assert dict(run(env, 60)) == totals


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_does_not_wait_for_compiled_work(workers):
    # One episode takes minutes, so only an evaluation that stops waiting for it can end.
    code = f"""
import os, signal, threading, rm_gym
signal.signal(signal.SIGINT, signal.default_int_handler)
slow = "lagrangian,resolves=99,iterations=0,refinements=%d"
rm_gym.evaluate("hotel", [slow % 0], 1)
threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    rm_gym.evaluate("hotel", [slow % 100_000], 32, workers={workers})
except KeyboardInterrupt:
    print("stopped")
"""
    assert run_python(code, timeout=200) == "stopped\n"
