from helpers import one_leg

import rm_gym
from rm_gym import Cancellations


def test_a_policy_gets_the_price_and_the_bookings_if_it_names_them():
    seen = []

    class Curious:
        def accept(self, time, customer_class, remaining, *, booked, price):
            seen.append((price, booked.tolist()))
            return True

    episode = {
        "time": [0.1, 0.2, 0.4],
        "class": ["1"] * 3,
        "price": [5, 6, 7],
        "cancelled": [0.3, None, None],
    }
    for features in ({"price_cv": 1, "cancellations": Cancellations()}, {}):
        rm_gym.evaluate(one_leg([9], [1], 5, **features), [Curious], arrivals=[episode])
    assert seen == [(5, [0]), (6, [1]), (7, [1]), (9, [0]), (9, [1]), (9, [2])]
