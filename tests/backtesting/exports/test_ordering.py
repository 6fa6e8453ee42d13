from booking_tables import played, stays


def test_a_shuffle_forgets_the_order_of_the_file():
    table = stays(count=1500).drop_duplicates(["booked", "arrival", "nights", "price"])
    first, second, other = (
        played(one, shuffle=True, seed=seed)
        for one, seed in ((table, 0), (table.sort_values("cancelled"), 0), (table, 1))
    )
    assert first.summary() == second.summary()
    assert first.revenue["fcfs"].tolist() != other.revenue["fcfs"].tolist()
