"""`plot_policy` chooses its classes, lays out its panels, and has a place in the report."""

import base64
import itertools
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import FIXTURES, one_leg
from matplotlib.backends.backend_agg import FigureCanvasAgg

import rm_gym
from rm_gym import InputError

PROBLEM = one_leg([5, 4, 3, 2, 1], [1] * 5, 1000, class_names=list("abcde"))
# Class a has 50 requests, b has 40, and so on.
EPISODE = (np.linspace(0, 1, 150), np.repeat(np.arange(5), [50, 40, 30, 20, 10]))


class Refuses:
    """Rejects the requests of these classes from this time on."""

    def __init__(self, *classes, start=0.0):
        self.classes = classes
        self.start = start

    def accept(self, time, customer_class, remaining):
        return customer_class not in self.classes or time < self.start


def classes_shown(policies, **options):
    result = rm_gym.evaluate(PROBLEM, policies, arrivals=[EPISODE])
    headings = [text.get_text() for text in rm_gym.plot_policy(result, **options).texts]
    return "".join(re.match(r"Class (\w), price", heading)[1] for heading in headings)


def test_the_default_classes_are_those_on_which_the_policies_differ_most():
    assert classes_shown({"x": Refuses(0), "y": Refuses(0, 1, 2, 3, 4)}) == "bcd"
    assert classes_shown({"x": Refuses(4), "y": Refuses(2)}) == "ce"


def test_with_one_policy_they_are_those_whose_decisions_vary_most():
    assert classes_shown({"x": Refuses(2, 3, 4, start=0.7)}) == "c"
    assert classes_shown({"x": Refuses()}) == "a"


def test_a_class_that_every_policy_sells_whenever_it_fits_is_not_shown():
    # Only x has a seat left for the last dear request, but y does not refuse it.
    flight = one_leg([9, 1], [1, 1], 3, class_names=["dear", "cheap"])
    arrivals = [([0.1, 0.2, 0.3, 0.4], [1, 0, 0, 0])]
    result = rm_gym.evaluate(flight, {"x": Refuses(1), "y": Refuses()}, arrivals=arrivals)
    figure = rm_gym.plot_policy(result, policies="y")
    assert [panel.get_title("left") for panel in figure.axes if panel.images] == ["y"]
    assert [text.get_text() for text in figure.texts] == ["Class cheap, price 1"]


@pytest.mark.parametrize(
    ("given", "shown"),
    [("d", "d"), (np.int64(1), "b"), (["e", 0, "a"], "ea"), (np.array([3, 2]), "dc")],
)
def test_classes_are_given_by_name_or_number_alone_or_in_a_list(given, shown):
    assert classes_shown("fcfs", customer_class=given) == shown


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"customer_class": []}, "from 1 to 20 classes"),
        ({"customer_class": 1.0}, "customer_class is 1.0"),
        ({"customer_class": ["a", "z"]}, "Unknown class 'z'"),
        ({"path": "a"}, "end the name in .png"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        classes_shown("fcfs", **options)


def test_only_a_result_can_be_drawn():
    with pytest.raises(InputError, match="give one Result"):
        rm_gym.plot_policy("result.json")


def test_each_panel_has_the_numbers_of_its_own_policy_and_class():
    result = rm_gym.evaluate("two-class", ["t2", "fcfs"], 20)
    panels = rm_gym.plot_policy(result, customer_class=["low", "high"]).axes[:-1]
    pairs = itertools.product(["low", "high"], ["t2", "fcfs"])
    for panel, (customer_class, policy) in zip(panels, pairs, strict=True):
        assert panel.get_title("left") == policy
        drawn = panel.images[0].get_array().filled(np.nan)
        np.testing.assert_array_equal(drawn.T, result.acceptance(policy, customer_class).shares)
    assert panels[0].get_ylabel() == "Capacity left\non resource seats"


@pytest.mark.parametrize("count", [1, 2, 12])
def test_long_names_neither_overlap_nor_leave_the_figure(count):
    names = ["W" * 90, "t2,admission=counter,alpha=1.5" * 2, *(f"{n} word" * 9 for n in range(10))]
    problem = one_leg([2, 1], [9, 9], 1e9, class_names=names[:2], resource_names=names[2:3])
    result = rm_gym.evaluate(problem, dict.fromkeys(names[:count], "fcfs"), 2)
    figure = rm_gym.plot_policy(result, customer_class=[0, 1])
    FigureCanvasAgg(figure).draw()
    boxes = [part.get_tightbbox() for part in (*figure.axes, *figure.texts)]
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_the_report_of_a_saved_result_has_the_picture(cli, tmp_path):
    stored = FIXTURES / "format-4" / "result-with-acceptance.json"
    assert cli("report", stored, "--out", tmp_path / "page.html").code == 0
    section = (tmp_path / "page.html").read_text().split("What each policy does")[1]
    picture = ElementTree.fromstring(base64.b64decode(re.search('base64,(.*?)"', section)[1]))
    assert {"Class low, price 90", "t2", "fcfs"} <= set(picture.itertext())


def test_the_report_of_an_earlier_release_says_why_it_has_no_picture(tmp_path):
    result = rm_gym.Result.load(FIXTURES / "format-1" / "result.json")
    rm_gym.write_report(result, tmp_path / "page.html")
    assert "earlier releases saved have none" in (tmp_path / "page.html").read_text()
