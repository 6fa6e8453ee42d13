import pytest
from problem_files import order_of


@pytest.mark.parametrize(
    "labels",
    [
        ["2024.01", "2024.09", "2024.1", "2024.11"],
        ["1.1", "1.2", "1.10"],
        ["01", "1", "2"],
        ["30/01/2026", "31/01/2026", "01/02/2026"],
        ["12/31/25", "1/2/26", "1/10/26"],
        ["9 Dec 2025", "Jan 3, 2026", "1 February 2026"],
        ["Nov 2025", "Jan 2026", "Apr 2026"],
    ],
)
def test_distinct_labels_stay_apart_and_sort_by_their_meaning(labels, tmp_path):
    assert order_of(labels[::-1], tmp_path) == labels
