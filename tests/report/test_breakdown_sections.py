import re

import rm_gym


def test_the_report_splits_regret_by_cause(tmp_path):
    rm_gym.write_report(rm_gym.evaluate("busy-hotel", ["t2"], 5), tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert all(part in page for part in ("missed fees", "capacity left empty", "26 other classes"))


def test_the_report_of_a_large_network_sums_the_smaller_classes(tmp_path):
    result = rm_gym.evaluate(rm_gym.generators.random_network(), ["lp"], 1)
    rm_gym.write_report(result, tmp_path / "page.html")
    assert re.findall(r"(\d+) other classes", (tmp_path / "page.html").read_text()) == ["90", "60"]
