import subprocess
import sys

import pytest

pytestmark = pytest.mark.usefixtures("quick_training")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--algorithm ppp", "Did you mean 'ppo'"),
        ("--set ent_cof=0.1", "Did you mean 'ent_coef'"),
        ("--set gamma=high", "gamma is 'high'"),
        ("--set batch_size=1", "refuses the hyperparameters"),
        ("--reward money", "Unknown reward"),
        ("--steps 0", "steps is 0"),
        ("--resume", "no run to resume"),
    ],
)
def test_bad_settings_are_refused_and_leave_no_folder(arguments, message, cli, tmp_path):
    code, _, err = cli("train", "two-class", "--out", tmp_path / "run", *arguments.split())
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert message in err


def test_without_the_extra_train_prints_the_install_command(tmp_path):
    code = (
        "import sys; sys.modules['stable_baselines3'] = None; from rm_gym.cli import main; main()"
    )
    command = [sys.executable, "-c", code, "train", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert 'pip install ".[agents]"' in done.stderr
