import pytest
from helpers import BUILT_IN_DEMANDS, EXAMPLES, one_leg, small_problem

import rm_gym
from rm_gym import InputError, load_problem
from rm_gym.problems.builtin import PROBLEMS


def test_a_whole_format_number_may_have_a_decimal_point(written):
    text = (EXAMPLES / "two-legs.json").read_text().replace('"format": 1', '"format": 1.0')
    assert load_problem(written(text, "net.json")).name == "two legs"


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_every_problem_is_saved_and_read_back_equal(suffix, tmp_path):
    awkward = one_leg([0.1, 1e-9], [1 / 3, 0], 2, class_names=['a "b" [', "=1+1\n#"], name="x'{")
    problems = [*map(small_problem, BUILT_IN_DEMANDS), *map(load_problem, PROBLEMS), awkward]
    for problem in [*problems, small_problem("periods").scaled(3)]:
        rm_gym.save_problem(problem, tmp_path / f"saved.{suffix}")
        assert load_problem(tmp_path / f"saved.{suffix}") == problem
    with pytest.raises(InputError, match="your own demand model"):
        rm_gym.save_problem(small_problem("own"), tmp_path / f"saved.{suffix}")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("price = 130", "prize = 130", r"classes\[0\] \('AC saver'\).*Did you mean 'price'"),
        ("price = 130", 'price = "130"', "price is '130'.*without quotes"),
        ("price = 130", "price = nan", "price is nan"),
        ("price = 130", "price = true", "price is True"),
        ("rate = 30\n", "", "has no 'rate'"),
        ("{ AB = 1 }", "{ ab = 1 }", "Unknown resource 'ab'. Did you mean 'AB'"),
        ("format = 1", "format = 4", "Upgrade rm-gym"),
        ("format = 1", "format = ", "not valid TOML.*line 2"),
        ("[resources]", '[demand]\nmodel = "periods"\n[resources]', "probabilities is missing"),
        ("format = 1", "x = " + "[" * 10**5, "levels of nesting"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_document_is_refused_with_its_place(old, new, message, written):
    text = (EXAMPLES / "two-legs.toml").read_text().replace(old, new)
    with pytest.raises(InputError, match=f"net.toml.*{message}"):
        load_problem(written(text, "net.toml"))
