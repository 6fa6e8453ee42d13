"""A rollout policy: try both actions on branches, and follow a simple rule from there on."""

import numpy as np

import rm_gym


def play_out(env, action):
    """The revenue from this action, and then from accepting everyone."""
    total, ended = 0.0, False
    while not ended:
        _, reward, ended, _, _ = env.step(action)
        total, action = total + reward, 1
    return total


def choose(env, rng, futures=8):
    # Both actions meet the same futures, so that chance cancels out of their difference.
    seeds = rng.integers(2**63, size=futures)
    gains = [play_out(env.branch(seed), 1) - play_out(env.branch(seed), 0) for seed in seeds]
    return int(np.mean(gains) >= 0)


def revenues(problem, episodes):
    env, rng, found = rm_gym.NetworkRMEnv(problem), np.random.default_rng(0), []
    for episode in range(episodes):
        env.reset(seed=None if episode else 0)
        ended = False
        while not ended:
            _, _, ended, _, info = env.step(env.action_masks()[1] and choose(env, rng))
        found.append(info["revenue"])
    return np.array(found)


if __name__ == "__main__":
    flight = rm_gym.Problem(prices=[300, 60], rates=[8, 25], capacities=[12], usage=[[1, 1]])
    print(f"Rollout: {revenues(flight, 20).mean():,.0f}")
    print(
        f"Accepting everyone: {rm_gym.evaluate(flight, ['fcfs'], 20).revenue['fcfs'].mean():,.0f}"
    )
