import numpy as np

from rm_gym.model.network import sparse_usage
from rm_gym.simulation.selling import book_sale, fits

USAGE = sparse_usage(np.array([[0.1, 0.0], [1.0, 0.0]]))  # The second class uses nothing.


def test_a_request_needs_room_on_every_resource_that_it_uses():
    assert fits(USAGE, 0, np.array([0.1, 1.0]))
    assert not fits(USAGE, 0, np.array([5.0, 0.9]))
    assert fits(USAGE, 0, np.array([5.0, 0.9]), 0.9)
    assert fits(USAGE, 1, np.zeros(2))


def test_rounding_neither_loses_the_last_sale_nor_leaves_a_negative_capacity():
    remaining, sales = np.array([0.3, 9.0]), np.zeros(2)
    while fits(USAGE, 0, remaining):
        book_sale(USAGE, 0, True, remaining, sales)
    book_sale(USAGE, 0, False, remaining, sales)
    assert (remaining.tolist(), sales.tolist()) == ([0.0, 6.0], [3.0, 0.0])
