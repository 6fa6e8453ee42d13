import csv

import rm_gym


def test_the_csv_export_has_every_episode_and_no_formula(tmp_path):
    result = rm_gym.evaluate("two-class", {"=1+1": "t2"}, 4)
    result.to_csv(tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [float(row["regret"]) for row in rows] == result.regret["=1+1"].tolist()
    assert rows[0]["policy"] == "'=1+1"
