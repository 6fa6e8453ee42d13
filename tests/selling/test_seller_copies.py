"""A seller that is pickled or copied in the middle of an episode."""

import copy
import json
import os
import pickle
import sys

import pytest
from feeding import Customers, arrivals_of
from helpers import EXAMPLES, Coin, booking_problem, holding_problem, run_python, small_problem

import rm_gym
from rm_gym import InputError, PolicyError, Sale, Seller
from rm_gym.compiling import binding


@rm_gym.rule(memory=1, prepare=lambda problem: {"period": 3})
def two_in_three(now):
    now.memory[0] += 1
    return now.memory[0] % now.data["period"] > 0 and now.solve().share > 0.1


@rm_gym.rule
def asking(now):
    return two_in_three(now)


CASES = {
    "textbook": ("t2", small_problem().scaled(4)),
    "bookings": ("adaptive", booking_problem(seed=1).scaled(4)),
    "hidden": ("general", holding_problem().scaled(4)),
    "known": ("lookahead", holding_problem(known=True, price_cv=0.3).scaled(4)),
    "own generator": (Coin, booking_problem(seed=1).scaled(4)),
    "rule": (two_in_three, small_problem().scaled(4)),
    "rule that asks another": (asking, small_problem().scaled(4)),
    "lambda": (lambda seen: seen[:, 0] > seen[:, 2], small_problem().scaled(4)),
    "file": (f"{EXAMPLES}/cautious.py:Cautious", small_problem().scaled(4)),
}


def midway(case):
    seller = Seller(*CASES[case], seed=4)
    customers = Customers(arrivals_of(seller.problem, seed=4))
    customers.visit(seller, 31)
    return seller, customers


@pytest.mark.parametrize("case", CASES)
def test_a_copy_plays_on_as_the_original_does_with_the_same_kernels(case, duplicate):
    seller, customers = midway(case)
    expected = customers.finish(seller)
    kernels = len(binding._entries)

    seller, customers = midway(case)
    twin = duplicate(duplicate(seller))
    assert duplicate(customers).finish(twin) == expected
    assert customers.finish(seller) == expected
    assert len(binding._entries) == kernels


PLAY_ON = """
import json, pickle, sys
with open(sys.argv[1], "rb") as file:
    print(json.dumps([customers.finish(seller) for seller, customers in pickle.load(file)]))
"""


def test_a_fresh_process_plays_on(tmp_path):
    pairs = [midway(case) for case in CASES]
    (tmp_path / "sellers").write_bytes(pickle.dumps(pairs))
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    printed = run_python(PLAY_ON, tmp_path / "sellers", env=variables)
    assert json.loads(printed) == [list(customers.finish(seller)) for seller, customers in pairs]


def test_each_copy_releases_an_earlier_sale_once_and_no_later_sale_of_another(duplicate):
    seller = Seller("fcfs", "servers")
    earlier = seller.offer(0.1, 0)
    twin = duplicate(seller)
    later = seller.offer(0.2, 0)
    twin.offer(0.2, 1)
    with pytest.raises(InputError, match="another copy"):
        twin.release(later, 0.3)
    for one in (twin, seller):
        one.release(Sale(*json.loads(json.dumps(earlier))), 0.3)
        assert one.remaining.tolist() == [9]
        with pytest.raises(InputError, match="already released"):
            one.release(earlier, 0.3)


def test_a_shallow_copy_shares_nothing():
    seller = Seller("fcfs", "two-class")
    copy.copy(seller).offer(0.5, 0)
    assert seller.remaining.tolist() == [50]


class Shop:
    """A policy that holds its own seller."""

    def __init__(self):
        self.seller = Seller(self, "two-class")

    def accept(self, time, customer_class, remaining):
        return self.seller.revenue < 200


def test_a_policy_may_hold_its_seller(duplicate):
    shop = Shop()
    shop.seller.offer(0.1, "high")
    for seller in (duplicate(shop).seller, duplicate(shop.seller)):
        assert [bool(seller.offer(0.2, "high")) for _ in range(2)] == [True, False]


def test_a_copy_refuses_to_mix_up_the_memories_of_two_rules_that_look_alike(duplicate):
    def first(count):
        @rm_gym.rule(memory=1)
        def counting(now):
            now.memory[0] += 1
            return now.memory[0] <= count

        return counting

    rules = first(1), first(2)
    seller = Seller(rm_gym.rule(lambda now: rules[now.customer_class](now)), "two-class")
    assert all([seller.offer(0.1, 0), seller.offer(0.1, 1)])
    twin = duplicate(seller)
    with pytest.raises(PolicyError, match="cannot tell their memories apart"):
        twin.offer(0.2, 0)
    twin.reset()
    assert twin.offer(0.2, 0)
