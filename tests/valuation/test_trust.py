"""The portable feature `doubt`."""

from portable_features import second_features


def test_the_tables_are_trusted_where_they_are_exact():
    doubts = [second_features(name)["doubt"].max() for name in ("single-leg", "servers", "hotel")]
    assert doubts == [0, 0, 1]
