"""`Result.acceptance` counts each request in the state in which its policy decided it."""

import math
import pickle

import numpy as np
import pytest
from booking_tables import played, stays, visits
from helpers import Correlated, booking_problem, holding_problem, one_leg, small_problem

import rm_gym
from rm_gym import Cancellations, Holding, InputError, InputWarning, Problem, Result


class Sells:
    """Accepts just these classes."""

    def __init__(self, *classes):
        self.classes = classes

    def accept(self, time, customer_class, remaining):
        return customer_class in self.classes


class Diarist:
    """Accepts two requests in three, and writes down each request with the capacity it found."""

    diary = []  # noqa: RUF012 (Copies of the policy share it.)

    def accept(self, time, customer_class, remaining):
        Diarist.diary.append((time, customer_class, *remaining))
        return len(Diarist.diary) % 3 > 0


def cells_of(acceptance):
    """Return the requests and the sales of each cell that had any, by its time bin and level."""
    return {
        (time_bin, round(acceptance.levels[row], 6)): (
            acceptance.requests[time_bin, row],
            acceptance.accepted[time_bin, row],
        )
        for time_bin, row in np.argwhere(acceptance.requests)
    }


def fcfs_on(problem, *episodes, customer_class=0):
    return rm_gym.evaluate(problem, "fcfs", arrivals=episodes).acceptance("fcfs", customer_class)


def in_order(classes):
    """Return an episode with requests of these classes, all early in the first time bin."""
    return np.linspace(0.001, 0.002, len(classes)), classes


def two_class_thresholds(steps):
    """Solve `two-class`, and return the fewest seats at which to sell the low fare in each step."""
    values = np.zeros(51)  # by the seats left
    thresholds = []
    for _ in range(steps):
        seat_values = np.diff(values)
        thresholds.append(1 + np.sum(seat_values > 90))
        gains = 30 * np.maximum(130 - seat_values, 0) + 60 * np.maximum(90 - seat_values, 0)
        values[1:] += gains / steps
    return np.array(thresholds[::-1])


def test_the_border_in_the_picture_of_exact_dp_is_the_optimal_threshold():
    result = rm_gym.evaluate("two-class", "exact-dp")
    (image,) = rm_gym.plot_policy(result, customer_class="low").axes[0].images
    assert image.get_extent() == [0, 1, -0.5, 50.5]
    shares = image.get_array().filled(np.nan).T
    np.testing.assert_array_equal(shares, result.acceptance("exact-dp", "low").shares)
    thresholds_by_bin = two_class_thresholds(20_000).reshape(100, -1)
    for by_seats, thresholds in zip(shares, thresholds_by_bin, strict=True):
        # The threshold may fall by one seat within a bin, and then that one cell is mixed.
        assert np.ptp(thresholds) <= 1
        below = by_seats[: thresholds.min()]
        above = by_seats[thresholds.max() :]  # At the start, even 50 seats are too few.
        assert not (below > 0).any()
        assert not (above < 1).any()
        # A blank cell would pass those two tests, so the cells along the border must have arisen.
        assert below[-1] == 0
        assert len(above) == 0 or above[0] == 1


def test_counts_worked_by_hand():
    # The first episode sells out before its last request. Time 0.05 is the end of the first bin.
    episodes = [([0.0, 0.05, 1.0], [0, 1, 0]), ([0.03, 0.051], [0, 0])]
    acceptance = fcfs_on(one_leg([10, 4], [1, 1], 2), *episodes)
    assert cells_of(acceptance) == {(0, 2): (2, 2), (1, 1): (1, 1), (19, 0): (1, 0)}
    assert acceptance.capacity_edges.tolist() == [-0.5, 0.5, 1.5, 2.5]
    assert acceptance.time_edges == pytest.approx(np.linspace(0, 1, 21))
    assert np.isnan(acceptance.shares).sum() == 20 * 3 - 3
    assert (acceptance.shares[0, 2], acceptance.shares[19, 0]) == (1, 0)
    assert "3 of 4 requests" in repr(acceptance)


def test_a_cancellation_gives_capacity_back_and_overbooking_takes_it_below_zero():
    problem = one_leg([9], [2], 1, cancellations=Cancellations(hazard=1))
    times = [0.12, 0.22, 0.32, 0.62]
    episode = {"time": times, "class": [0] * 4, "cancelled": [0.5, None, None, None]}
    result = rm_gym.evaluate(problem, {"all": Sells(0)}, arrivals=[episode])
    assert cells_of(result.acceptance("all", 0)) == {
        (2, 1): (1, 1),
        (4, 0): (1, 1),
        (6, -1): (1, 0),
        (12, 0): (1, 1),
    }


def test_a_sale_that_has_finished_gives_capacity_back():
    problem = one_leg([9], [2], 1, holding=Holding(0.2))
    episode = {"time": [0.12, 0.22, 0.42], "class": [0] * 3, "duration": [0.25] * 3}
    assert cells_of(fcfs_on(problem, episode)) == {(2, 1): (1, 1), (4, 0): (1, 0), (8, 1): (1, 1)}


@pytest.mark.parametrize(
    "problem",
    [small_problem(), small_problem("own"), booking_problem(), holding_problem()],
    ids=["textbook", "own demand", "bookings", "holding"],
)
def test_the_states_are_those_that_the_policy_saw(problem, monkeypatch):
    monkeypatch.setattr(Diarist, "diary", [])
    result = rm_gym.evaluate(problem, {"mine": Diarist}, 30, forecast_scale=1.3)
    times, classes, *remaining = np.array(Diarist.diary).T
    for j in range(problem.num_classes):
        acceptance = result.acceptance("mine", j)
        states = (times[classes == j], remaining[acceptance.resource][classes == j])
        expected, *_ = np.histogram2d(*states, [acceptance.time_edges, acceptance.capacity_edges])
        assert expected.sum() == np.sum(classes == j)
        np.testing.assert_array_equal(acceptance.requests, expected)
        assert acceptance.accepted.sum() == round(30 * result.breakdown()["mine"].sales[j])


@pytest.mark.parametrize(
    ("capacity", "usage", "levels"),
    [
        (3, [1, 2], [0, 1, 2, 3]),
        (2.5, [1, 1], [0.5, 1.5, 2.5]),
        (0.3, [0.1, 0.2], [0, 0.1, 0.2, 0.3]),
        (1, [1 / 3, 1], [0, 1 / 3, 2 / 3, 1]),
        (9000, [2000, 4000], [1000, 3000, 5000, 7000, 9000]),
        (200, [1, 1], range(201)),
        (0, [1, 1], [0]),
        (1e15, [2**20, 2**20], [1e15 - 2**20, 1e15]),
    ],
)
def test_each_level_of_a_small_capacity_has_its_own_row(capacity, usage, levels):
    acceptance = fcfs_on(Problem([1, 1], [1, 1], [capacity], [usage]), in_order([0, 0]))
    assert acceptance.levels == pytest.approx(list(levels), rel=1e-14, abs=1e-12)
    assert acceptance.requests[0, -2:].tolist() == ([1, 1] if capacity else [2])


def test_a_large_capacity_has_equally_many_levels_in_each_row():
    acceptance = fcfs_on(one_leg([1], [1], 999), in_order([0] * 1000))
    assert acceptance.capacity_edges.tolist() == (np.arange(0, 1001, 50) - 0.5).tolist()
    assert acceptance.requests[0].tolist() == [50] * 20
    assert acceptance.accepted[0].tolist() == [49] + [50] * 19


def test_usage_without_a_common_divisor_is_binned():
    problem = Problem([1, 1], [1, 1], [10], [[math.pi, math.sqrt(2)]])
    acceptance = fcfs_on(problem, in_order([0, 0, 0, 0]))
    expected, _ = np.histogram(10 - math.pi * np.arange(4), acceptance.capacity_edges)
    assert (expected.sum(), len(expected)) == (4, 20)
    assert acceptance.requests[0].tolist() == expected.tolist()


def test_the_tightest_resource_is_the_most_loaded_that_the_class_uses():
    usage = [[1, 1, 0, 0], [1, 0, 1, 0], [0, 0, 0, 0]]
    problem = Problem([1] * 4, [2, 8, 4, 1], [10, 3, 5], usage)  # The loads are 1, 2 and 0.
    sampled = rm_gym.evaluate(problem, "fcfs", 2)
    assert [sampled.acceptance("fcfs", j).resource for j in range(4)] == [1, 0, 1, 1]
    assert fcfs_on(problem, in_order([1] * 9)).resource == 0  # What was recorded counts.


def test_runs_are_counted_together():
    runs = rm_gym.Runs([Sells(0), Sells(1), Sells(0, 1)])
    result = rm_gym.evaluate(one_leg([2, 1], [1, 1], 5), {"mine": runs}, arrivals=[in_order([0])])
    assert cells_of(result.acceptance("mine", 0)) == {(0, 5): (3, 2)}


def test_a_backtest_counts_each_request_under_the_classes_of_its_result():
    table = stays()
    # Longer stays come only in the last week.
    table.loc[table.arrival < "2024-02-26", "nights"] = 1
    result = played(table)
    assert any("classes that were known by then" in note for note in result.notes)
    breakdown = result.breakdown()["fcfs"]
    for j in range(result.problem.num_classes):
        acceptance = result.acceptance("fcfs", j)
        assert acceptance.requests.sum() == round(breakdown.requests[j] * result.episodes)
        is_one_night = np.count_nonzero(result.problem.usage[:, j]) == 1
        if is_one_night:  # Such a stay is sold just if its own night has room.
            has_room = acceptance.levels > 0
            np.testing.assert_array_equal(acceptance.accepted, acceptance.requests * has_room)


def test_a_backtest_of_visits_worked_by_hand():
    hours = [("08:00", "10:00"), ("09:00", "09:30"), ("11:00", "11:30")]
    rows = [(f"2025-03-10 {start}-08:00", f"2025-03-10 {end}-08:00", 2) for start, end in hours]
    result = rm_gym.backtest(visits(*rows), 1, ["fcfs"], start="2025-03-10")
    expected = {(6, 1): (1, 1), (7, 0): (1, 0), (9, 1): (1, 1)}
    assert cells_of(result.acceptance("fcfs", 0)) == expected


def test_a_backtest_counts_a_visit_from_the_day_before_against_the_capacity():
    overnight = ("2025-03-10 22:00-08:00", "2025-03-11 09:00-08:00", 2)
    early = ("2025-03-11 08:00-08:00", "2025-03-11 08:30-08:00", 2)
    result = rm_gym.backtest(visits(overnight, early), 1, ["fcfs"], start="2025-03-10")
    # The overnight visit is one request, in the evening.
    expected = {(18, 1): (1, 1), (6, 0): (1, 0)}
    assert cells_of(result.acceptance("fcfs", 0)) == expected


@pytest.mark.parametrize(
    "problem", [small_problem("own"), booking_problem(), holding_problem()], ids=str
)
def test_the_counts_survive_a_breakdown_pickling_and_saving(problem, tmp_path):
    def evaluated():
        return rm_gym.evaluate(problem, {"a": Sells(0, 1), "b": Sells(1, 2, 3)}, 20)

    expected = evaluated().acceptance("b", 1)
    broken_down = evaluated()
    broken_down.breakdown()
    broken_down = pickle.loads(pickle.dumps(broken_down))
    evaluated().save(tmp_path / "result.json")
    Result.load(tmp_path / "result.json").save(tmp_path / "again.json")
    for result in (broken_down, Result.load(tmp_path / "again.json")):
        np.testing.assert_equal(vars(result.acceptance("b", "2")), vars(expected))


def test_an_evaluation_replays_nothing_until_it_is_asked():
    class Counting(Correlated):
        samples = 0

        def sample(self, rates, rng):
            Counting.samples += 1
            return super().sample(rates, rng)

    result = rm_gym.evaluate(small_problem().replace(demand=Counting()), "fcfs", 10)
    assert Counting.samples == 10
    for j in range(5):
        result.acceptance("fcfs", j)
    # All classes share two passes, and a check that draws the first episode twice.
    assert Counting.samples == 10 + 2 * 10 + 2


def test_a_demand_model_that_has_changed_is_refused_but_the_result_is_saved(tmp_path):
    demand = Correlated()
    result = rm_gym.evaluate(small_problem().replace(demand=demand), "fcfs", 10)
    result.breakdown()
    demand.sample = lambda rates, rng: ([0.5], [0])
    with pytest.raises(InputError, match="other episodes than were played"):
        result.acceptance("fcfs", 0)
    with pytest.warns(InputWarning, match="saved without the pictures"):
        result.save(tmp_path / "result.json")
    assert Result.load(tmp_path / "result.json").summary() == result.summary()


def test_a_demand_model_with_random_numbers_of_its_own_is_refused():
    own_rng = np.random.default_rng(0)
    demand = Correlated()
    demand.sample = lambda rates, rng: (own_rng.random(8), [0] * 8)
    result = rm_gym.evaluate(small_problem().replace(demand=demand), "fcfs", 10)
    with pytest.raises(InputError, match="draw only from its rng"):
        result.acceptance("fcfs", 0)
    with pytest.warns(InputWarning, match="The breakdown .* wrong"):
        result.breakdown()
    assert "other episodes than were played" in result.notes[-1]


def test_a_very_large_evaluation_is_counted_on_its_first_episodes(monkeypatch):
    monkeypatch.setattr("rm_gym.results.acceptance_replay._ENOUGH_REQUESTS", 92 * 20)
    result = rm_gym.evaluate("two-class", "fcfs", 160)
    acceptance = result.acceptance("fcfs", "low")
    assert acceptance.episodes == 20
    episodes = rm_gym.sample_arrivals("two-class", 20)
    assert acceptance.requests.sum() == sum(classes.sum() for _, classes in episodes)
    assert "first 20 of 160 episodes" in rm_gym.plot_policy(result).axes[-1].get_xlabel()


@pytest.mark.parametrize(
    ("policy", "customer_class", "message"),
    [
        ("t3", "low", "Unknown policy 't3'"),
        ("fcfs", "lov", "Did you mean 'low'"),
        ("fcfs", 2, "customer_class is 2; use a whole number from 0 to 1"),
        ("fcfs", -1, "customer_class is -1"),
        ("fcfs", True, "customer_class is True"),
    ],
)
def test_an_unknown_policy_or_class_is_refused(policy, customer_class, message):
    with pytest.raises(InputError, match=message):
        rm_gym.evaluate("two-class", "fcfs", 2).acceptance(policy, customer_class)
