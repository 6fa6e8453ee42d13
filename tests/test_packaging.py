import ast
import io
import os
import re
import shutil
import subprocess
import sys
import threading
import zipfile

import pytest
from helpers import EXAMPLES, ROOT, run_python

import rm_gym
from rm_gym.support.terminal import compile_notice

LAYERS = [
    "support", "compiling", "model", "lp", "files", "problems", "simulation",
    "valuation", "kinds", "env", "baselines", "policies", "results", "evaluation", "studies",
    "backtesting", "report", "agents", "cli",
]  # fmt: skip


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    paths = [*(ROOT / "rm_gym" / layer).rglob("*.py"), *(ROOT / layer).rglob("*.py")]
    assert paths
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("rm_gym"):
                target = f"{node.module}.{node.names[0].name}".split(".")[1]
                assert target in LAYERS[: LAYERS.index(layer) + 1], path


def test_no_folder_reads_anothers_underscored_attributes():
    defined, used = {}, {}
    for layer in LAYERS:
        paths = [*(ROOT / "rm_gym" / layer).rglob("*.py"), *(ROOT / layer).rglob("*.py")]
        nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text()))]
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        foreign = [node for node in attributes if getattr(node.value, "id", "") != "self"]
        defined[layer] = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        defined[layer] |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
        used[layer] = {node.attr for node in foreign if re.match("_[a-z]", node.attr)}
    ours = set().union(*defined.values())
    assert {layer: used[layer] & ours - defined[layer] for layer in LAYERS} == {
        layer: set() for layer in LAYERS
    }
    assert not [
        path for path in (ROOT / "baselines").rglob("*.py") if ".solver" in path.read_text()
    ]


def test_every_public_name_loads():
    lazy = {name for names in rm_gym._HOMES.values() for name in names}
    assert lazy - set(rm_gym.__all__) == {"train", "Training"}
    assert all(getattr(rm_gym, name) for name in rm_gym.__all__)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The unpacked wheel."""
    folder = tmp_path_factory.mktemp("wheel")
    for name in ("rm_gym", "baselines", "agents"):
        shutil.copytree(ROOT / name, folder / "source" / name)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder / "source")
    run_python("", "-m", "build", "--wheel", "--no-isolation", "-o", folder, folder / "source")
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def run_installed(site, code, cwd=None, **variables):
    # Without site, the editable install's import hook cannot stand in for the wheel.
    libraries = [path for path in sys.path if path.endswith("site-packages")]
    variables["PYTHONPATH"] = os.pathsep.join([str(site), *libraries])
    return run_python("", "-S", "-c", code, cwd=cwd or site.parent, env=os.environ | variables)


def test_the_wheel_has_one_top_level_package_and_runs_outside_the_checkout(installed):
    assert [path.name for path in installed.iterdir() if path.suffix != ".dist-info"] == ["rm_gym"]
    assert (installed / "rm_gym" / "report" / "templates" / "page.html").exists()
    code = "import rm_gym.cli as c; print(c.__file__); c.main(['evaluate', '--episodes', '5'])"
    out = run_installed(installed, code)
    assert str(installed) in out
    assert "ppo" in out


def test_the_wheel_backtests_with_a_users_rule_without_torch(installed):
    arguments = ["backtest", f"{EXAMPLES}/visits.csv", "--capacity", "8", "--from", "2025-11-14"]
    arguments += ["-p", "general", "-p", f"{EXAMPLES}/patient.py:patient"]
    code = f"import sys; sys.modules['torch'] = None; import rm_gym.cli as c; c.main({arguments})"
    assert "would have earned" in run_installed(installed, code)


def test_inside_the_clone_python_finds_the_installed_baselines(installed):
    code = "import rm_gym.baselines as b; print(b.__file__)"
    assert str(installed) in run_installed(installed, code, cwd=ROOT)


def test_an_edited_callee_is_never_stale_and_the_cache_is_optional(installed, tmp_path):
    site = shutil.copytree(installed, tmp_path / "site")
    code = """
import logging, sys
logging.basicConfig(level="INFO", stream=sys.stdout)
from rm_gym.model.streams import uniforms
print(uniforms(0, 1)[0])
"""
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first, second = (run_installed(site, code, **cache) for _ in range(2))
    assert ("Compiling" in first, "Compiling" in second) == (True, False)
    with (site / "rm_gym" / "support" / "arrays.py").open("a") as file:
        file.write("# An edit to any file that the kernel's imports.\n")
    assert run_installed(site, code, **cache) == first
    (tmp_path / "blocked").touch()
    assert run_installed(site, code, NUMBA_CACHE_DIR=str(tmp_path / "blocked" / "cache")) == first
    # The source changes after it was imported and before it is compiled.
    streams = site / "rm_gym" / "model" / "streams.py"
    edit = (
        f"p = pathlib.Path({str(streams)!r}); p.write_text(p.read_text().replace('**-52', '**-53'))"
    )
    racing = code.replace("print(", f"import pathlib; {edit}\nprint(")
    values = [float(run_installed(site, one, **cache).split()[-1]) for one in (racing, code)]
    assert values[0] == 2 * values[1]


def test_switching_numba_off_is_named_as_the_cause():
    command = [sys.executable, "-c", "import rm_gym; rm_gym.NetworkRMEnv"]
    done = subprocess.run(
        command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, check=False
    )
    assert b"NUMBA_DISABLE_JIT is set" in done.stderr


def test_a_terminal_sees_that_compiling_goes_on(monkeypatch):
    class Terminal(io.StringIO):
        written = threading.Event()

        def isatty(self):
            return True

        def flush(self):
            self.written.set()

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with compile_notice("optimise"):
        assert terminal.written.wait(60)
    assert "Compiling kernels" in terminal.getvalue()
