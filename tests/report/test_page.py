"""Names that look like markup stay text in the page, its figures and the terminal."""

import base64
import re
from xml.etree import ElementTree

import rm_gym

HOSTILE = ["<script>alert(1)</script>", "=1+1", "[bold]", "$x^$", "_hidden", "\x1b[2J", "東京"]


def test_names_stay_text_everywhere(cli, tmp_path):
    count = len(HOSTILE)
    problem = rm_gym.Problem(
        range(1, count + 1), [3] * count, [9] * count, [[1] * count] * count,
        class_names=HOSTILE, resource_names=HOSTILE, name=HOSTILE[0],
    )  # fmt: skip
    rm_gym.save_problem(problem, tmp_path / "p.json")
    policies = dict.fromkeys(HOSTILE, "t2")
    result = rm_gym.evaluate(problem, policies, 5)
    for text in (cli("show", tmp_path / "p.json").out, repr(result)):
        assert "\x1b" not in text
        assert all(name in text for name in HOSTILE[1:5])
    rm_gym.write_report(result, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    for markup in (page, result._repr_html_()):
        assert "<script" not in markup
        assert "&lt;script&gt;" in markup
    pictures = [
        ElementTree.fromstring(base64.b64decode(svg)) for svg in re.findall('base64,(.*?)"', page)
    ]
    drawn = {text.strip() for picture in pictures for text in picture.itertext()}
    assert drawn >= {*HOSTILE[:5], "東京"}
    rm_gym.plot_scaling(rm_gym.scaling(problem, policies, [1, 2], 5), tmp_path / "k.svg")
    assert set(ElementTree.parse(tmp_path / "k.svg").getroot().itertext()) >= set(HOSTILE[:5])
