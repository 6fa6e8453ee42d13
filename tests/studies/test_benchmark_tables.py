import numpy as np

import rm_gym
from rm_gym.studies.standings import Task


def test_names_stay_text_in_markdown_and_latex():
    regrets = dict.fromkeys(["t2", r"[a_b|*c* <i> \input{x} 5%"], np.array([1.0, 2.0]))
    result = rm_gym.Benchmark([Task("classic-v1", "a", regrets, None, {})], [], [])
    assert r"\[a_b\|\*c\* &lt;i&gt; \\input{x} 5%" in result.to_markdown()
    assert r"\textbackslash{}input\{x\} 5\%" in result.to_latex()
