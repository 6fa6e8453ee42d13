import csv

import pytest


def test_reproduce_writes_each_figure_with_its_data(cli, tmp_path):
    assert cli("reproduce", "--out", tmp_path, "--largest-scale", 16, "--episodes", 1000).code == 0

    def rows(name):
        return list(csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines()))

    for stem in [*(f"figure-{number}" for number in range(1, 6)), "theorem-3.1", "renewal"]:
        assert all((tmp_path / f"{stem}.{kind}").stat().st_size for kind in ("png", "pdf", "csv"))
    assert [row["k"] for row in rows("table-2")] == ["1", "2", "4", "8", "16"]
    for row in rows("table-2"):
        assert float(row["resolve_time"]) == pytest.approx(float(row["paper"]), abs=0.02)
    fixed = [row for row in rows("theorem-3.1") if row["policy"] == "best fixed limit"]
    assert all(float(row["over_sqrt_k"]) > 150 for row in fixed[:5])
    assert all(float(row["regret"]) == 0 for row in fixed[5:])
    assert "t = 1.47" in (tmp_path / "index.html").read_text()
