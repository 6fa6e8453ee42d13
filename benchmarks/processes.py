"""Timing fresh Python processes. Needs Unix."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def cells(self) -> list[str]:
        return [f"{self.seconds:.1f}", f"{self.megabytes:,.0f}"]


def measure(*arguments: object, **variables: str) -> Cost:
    """The wall time and peak memory of Python with these arguments and environment variables."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | variables,
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{arguments} failed with status {process.returncode}.")
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return Cost(time.perf_counter() - start, usage.ru_maxrss / unit)


def command(line: str, **variables: str) -> Cost:
    return measure("-m", "rm_gym", *line.split(), **variables)


def first_sitting(**variables: str) -> dict[str, Cost]:
    """What a new user tries first, each step in a new process. Give it an empty kernel cache."""
    lines = ["", " -p bayes", " -p decomposition", " -p general", " --report report.html"]
    costs = {f"rm-gym evaluate{one}": command(f"evaluate{one}", **variables) for one in lines}
    step = "import rm_gym; env = rm_gym.NetworkRMEnv(reward='regret'); env.reset(); env.step(1)"
    return costs | {"a step with the regret reward": measure("-c", step, **variables)}


def install(source: Path, site: Path) -> dict[str, str]:
    """The environment variables with which Python runs that source, from an empty cache."""
    shutil.copytree(source / "rm_gym", site / "rm_gym")
    for name in ("baselines", "agents"):
        shutil.copytree(source / name, site / "rm_gym" / name)
    return {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(site / "cache")}


def sides(commit: str, folder: Path) -> list[dict[str, str]]:
    """The environment variables that run the commit, and those that run the checkout."""
    root = Path(__file__).resolve().parents[1]
    subprocess.run(["git", "-C", root, "archive", "-o", folder / "then.tar", commit], check=True)
    shutil.unpack_archive(folder / "then.tar", folder / "source")
    return [install(folder / "source", folder / "then"), install(root, folder / "now")]
