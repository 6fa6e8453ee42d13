import numpy as np
import pytest

import rm_gym
from rm_gym import InputError, plot_sweep


def test_a_line_has_the_means_in_order_with_a_gap_where_its_policy_refused(tmp_path):
    def problem(size, name):
        return "servers" if size == 2 else name

    over = {"size": [3, 1, 2], "name": ["two-class", "single-leg"]}
    study = rm_gym.sweep(problem, {"$x^$": "bayes", "fcfs": "fcfs"}, over, 5)
    figure = plot_sweep(study, tmp_path / "sweep.svg", y="index")
    assert "$x^$" in (tmp_path / "sweep.svg").read_text()
    assert [axes.get_title("left") for axes in figure.axes] == [
        "name = two-class",
        "name = single-leg",
    ]
    bayes, fcfs = figure.axes[1].get_lines()
    index = 100 * study.results[3, "single-leg"].index["$x^$"].mean()
    np.testing.assert_allclose(bayes.get_xydata(), [[1, index], [2, np.nan], [3, index]])
    assert np.isfinite(fcfs.get_ydata()).all()
    low, high = figure.axes[1].collections[1].get_segments()[0][:, 1]
    expected = study.estimates("$x^$", "index")[1, "single-leg"].interval
    assert (low / 100, high / 100) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("over", "scales"),
    [
        ({"scale": [1, 8, 64]}, ("log", "log")),
        ({"forecast_scale": [0.1, 0.9, 1.7]}, ("linear", "linear")),  # The steps are even.
        ({"demand_scale": [0.1, 1]}, ("linear", "linear")),  # One regret is 0.
        ({"t2.admission": ["random", "counter"]}, ("linear", "linear")),
    ],
)
def test_an_axis_is_logarithmic_where_its_values_call_for_that(over, scales):
    (axes,) = plot_sweep(rm_gym.sweep("two-class", ["t2", "fcfs"], over, 10)).axes
    assert (axes.get_xscale(), axes.get_yscale()) == scales


def test_a_figure_that_cannot_be_drawn_is_refused(tmp_path):
    study = rm_gym.sweep(
        "two-class", "fcfs", {"scale": [1], "demand_scale": np.arange(1, 38) / 99}, 2
    )
    with pytest.raises(InputError, match="37 panels"):
        plot_sweep(study)
    rm_gym.write_report(study, tmp_path / "page.html")
    assert "too many panels" in (tmp_path / "page.html").read_text()
    with pytest.raises(InputError, match="cannot be logarithmic"):
        plot_sweep(rm_gym.sweep("two-class", "fcfs", {"demand_scale": [0.1]}, 2), log_y=True)
