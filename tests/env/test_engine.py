import gymnasium
from helpers import ENV, EXAMPLES

import rm_gym


def test_a_log_is_replayed_in_order_and_shuffled_for_training():
    options = {"problem": EXAMPLES / "two-legs.csv", "arrivals": EXAMPLES / "requests.csv"}
    starts = {}
    for split in ("evaluation", "train"):
        env = gymnasium.make(ENV, split=split, **options)
        starts[split] = [env.reset(seed=None if i else 0)[1]["time"] for i in range(40)]
    recorded = rm_gym.load_arrivals(options["arrivals"], env.problem)
    assert starts["evaluation"] == [times[0] for times, _ in recorded] * 8 != starts["train"]
    assert set(starts["train"]) == set(starts["evaluation"])
