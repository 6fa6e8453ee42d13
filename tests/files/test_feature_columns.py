import pytest

import rm_gym
from rm_gym import Cancellations, InputError, Uncertain


def test_a_table_holds_the_features_and_a_resource_may_still_be_called_fee(tmp_path):
    (path := tmp_path / "net.csv").write_text(
        "class,rate,price,fee,Price CV,hazard,No-show,overbooking,demand cv\n"
        "a,3,10,1,0.2,0.5,5%,0.3,0.25\nb,4,20,1,0.2,1,5%,,\ncapacity,,,9,,,,,\n"
    )
    problem = rm_gym.load_problem(path)
    assert (problem.resource_names, problem.price_cv, problem.demand) == (
        ("fee",),
        0.2,
        Uncertain(0.25),
    )
    assert problem.cancellations == Cancellations([0.5, 1], 0.05, overbooking=0.3)
    path.write_text(path.read_text().replace("5%,,", "5,,"))
    with pytest.raises(InputError, match="row 3, column 'No-show': '5' is no share"):
        rm_gym.load_problem(path)
