import gymnasium
import numpy as np
from helpers import ENV, one_leg


def test_rendering_shows_the_time_the_request_and_the_capacity(capsys):
    problem = one_leg([9], [1], 2, class_names=["$x^$"], resource_names=["[bold]\x1b"])
    frames = {}
    for mode in ("ansi", "human", "rgb_array"):
        env = gymnasium.make(
            ENV, problem=problem, arrivals=[([0.1, 0.25], [0, 0])], render_mode=mode
        )
        env.reset()
        frames[mode] = [env.render(), env.step(1), env.render()][::2]
    for part in ("time 0.250", "class $x^$, price 9", r"[bold]\x1b", "1 of 2 left"):
        assert part in frames["ansi"][1]
    assert frames["ansi"][1] in capsys.readouterr().out
    before, after = frames["rgb_array"]
    assert (before.shape, before.dtype) == ((400, 640, 3), np.uint8)
    assert (before != after).any()
