"""Timing fresh Python processes, and installing two versions of rm-gym to compare. Needs Unix.

The other scripts in this folder import this one. A side of a comparison is a set of environment
variables, with which Python imports one version of rm-gym and uses a kernel cache of its own.
"""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

# The system reports peak memory in bytes on macOS, and elsewhere in kilobytes.
_MEMORY_UNITS_PER_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10

Variables = dict[str, str]  # of the environment


class ProcessCost(NamedTuple):
    """The wall time, the processor time and the peak memory of a process."""

    seconds: float
    cpu_seconds: float
    megabytes: float

    def cells(self) -> list[str]:
        """Format the wall time and the memory for a table."""
        return [f"{self.seconds:.1f}", f"{self.megabytes:,.0f}"]


def measure_python(*arguments: object, **variables: str) -> ProcessCost:
    """Run Python with these arguments and further environment variables, and exit if it fails."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | variables,
    )
    _, status, usage = os.wait4(process.pid, 0)  # Unlike `process.wait`, this reports the memory.
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise SystemExit(f"{arguments} failed with status {process.returncode}.")
    return ProcessCost(
        seconds=time.perf_counter() - start,
        cpu_seconds=usage.ru_utime + usage.ru_stime,
        megabytes=usage.ru_maxrss / _MEMORY_UNITS_PER_MEGABYTE,
    )


def measure_command(line: str, **variables: str) -> ProcessCost:
    """Run rm-gym with the words of a line such as "evaluate -p t2"."""
    return measure_python("-m", "rm_gym", *line.split(), **variables)


def first_sitting(**variables: str) -> dict[str, ProcessCost]:
    """Measure what a new user tries first, in turn, each step in a new process.

    The variables should name an empty kernel cache, so that the times include compiling.
    """
    lines = [
        "evaluate",
        "evaluate -p bayes",
        "evaluate -p decomposition",
        "evaluate -p general",
        "evaluate --report report.html",
    ]
    costs = {f"rm-gym {line}": measure_command(line, **variables) for line in lines}
    code = "import rm_gym; env = rm_gym.NetworkRMEnv(reward='regret'); env.reset(); env.step(1)"
    costs["a step with the regret reward"] = measure_python("-c", code, **variables)
    return costs


def sides(commit: str, folder: Path) -> list[Variables]:
    """Install a commit and the checkout in the folder, and return those two sides in that order."""
    checkout = Path(__file__).resolve().parents[1]
    archive = folder / "then.tar"
    subprocess.run(["git", "-C", checkout, "archive", "-o", archive, commit], check=True)
    shutil.unpack_archive(archive, folder / "source")
    return [_install(folder / "source", folder / "then"), _install(checkout, folder / "now")]


def _install(source: Path, site: Path) -> Variables:
    """Copy a source tree to `site` as pip would lay it out, and return the side that runs it."""
    shutil.copytree(source / "rm_gym", site / "rm_gym")
    for name in ("baselines", "agents"):
        shutil.copytree(source / name, site / "rm_gym" / name)
    return {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(site / "cache")}
