"""What mypy tells a user about a program of their own, outside the checkout."""

import re
import subprocess
import sys

PROGRAM = """
import rm_gym
import rm_gym.baselines
from rm_gym.agents import NetworkRMVecEnv


class Picky:
    def accept(self, time: float, customer_class: int, remaining: object) -> bool:
        return customer_class == 0


@rm_gym.rule
def patient(now: rm_gym.Situation) -> bool:
    return now.solve().share > 0.4


rm_gym.NetworkRMEnv(observation="flat", reward="regret")
rm_gym.evaluate("hotel", "t2")
rm_gym.evaluate("hotel", ["t2", Picky(), Picky, patient, rm_gym.Runs(["a", "b"])])
rm_gym.evaluate("hotel", {"mine": patient, "theirs": "t2"}).regret["mine"].mean()
rm_gym.train("hotel", "runs/a", observation="features").result.summary()
NetworkRMVecEnv("hotel")

rm_gym.NetworkRMEnv(observation="flta")  # wrong
rm_gym.NetworkRMEnv(reward="regert")  # wrong
rm_gym.NetworkRMVectorEnv(4, observation="flta")  # wrong
rm_gym.train("hotel", "runs/a", reward="regert")  # wrong
rm_gym.evaluate("hotel", [3.14])  # wrong
rm_gym.benchmark([3.14])  # wrong
rm_gym.evalaute("hotel")  # wrong
"""


def test_mypy_finds_the_package_and_rejects_just_the_wrong_lines(tmp_path, pytestconfig):
    (tmp_path / "program.py").write_text(PROGRAM)
    # With the strict settings and the cache of `make lint`, the libraries are not read again.
    root = pytestconfig.rootpath
    settings = ["--config-file", root / "pyproject.toml", "--cache-dir", root / ".mypy_cache"]
    command = [sys.executable, "-m", "mypy", *settings, "program.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    rejected = set(map(int, re.findall(r"^program.py:(\d+): error", done.stdout, re.MULTILINE)))
    wrong = {number for number, line in enumerate(PROGRAM.split("\n"), 1) if "# wrong" in line}
    assert rejected == wrong, done.stdout
