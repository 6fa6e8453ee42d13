import ast
import os
import shutil
import sys
import zipfile

import pytest
from helpers import ROOT, run_python

import rm_gym

LAYERS = [
    "support", "model", "lp", "files", "problems", "simulation", "env",
    "baselines", "policies", "evaluation", "report", "agents", "cli",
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
    with (site / "rm_gym" / "baselines" / "lp.py").open("a") as file:
        file.write("# An edit to any file with compiled code.\n")
    assert run_installed(site, code, **cache) == first
    (tmp_path / "blocked").touch()
    assert run_installed(site, code, NUMBA_CACHE_DIR=str(tmp_path / "blocked" / "cache")) == first
