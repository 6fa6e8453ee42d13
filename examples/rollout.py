"""A rollout policy, which decides on each request by simulating what would follow.

`env.branch(seed)` copies an env in the middle of an episode, and gives the copy a future of its
own. The policy tries both actions on such branches, accepts everyone from there on, and takes the
action that earned more. Run `python examples/rollout.py` to set it beside accepting everyone.
"""

import numpy as np

import rm_gym

REJECT = 0
ACCEPT = 1
EPISODES = 20


def play_out(env, first_action):
    """Return the revenue from taking this action, and then accepting everyone to the end."""
    _, revenue, terminated, _, _ = env.step(first_action)
    while not terminated:
        _, reward, terminated, _, _ = env.step(ACCEPT)
        revenue += reward
    return revenue


def choose_action(env, rng, futures=8):
    """Accept the waiting request if it fits, and if that earns more over some sampled futures."""
    request_fits = env.action_masks()[ACCEPT]
    if not request_fits:
        return REJECT
    gains = []
    for seed in rng.integers(2**63, size=futures):
        # Both actions meet the same future, so that chance cancels out of their difference.
        if_accepted = play_out(env.branch(seed), ACCEPT)
        if_rejected = play_out(env.branch(seed), REJECT)
        gains.append(if_accepted - if_rejected)
    return ACCEPT if np.mean(gains) >= 0 else REJECT


def rollout_revenues(problem, episodes):
    """Return the policy's revenue in each of the episodes that `evaluate` plays with seed 0."""
    env = rm_gym.NetworkRMEnv(problem)
    rng = np.random.default_rng(0)
    revenues = []
    for episode in range(episodes):
        # A reset without a seed goes on to the next episode of the last seed.
        env.reset(seed=0 if episode == 0 else None)
        terminated = False
        while not terminated:
            _, _, terminated, _, info = env.step(choose_action(env, rng))
        revenues.append(info["revenue"])
    return np.array(revenues)


if __name__ == "__main__":
    flight = rm_gym.Problem(prices=[300, 60], rates=[8, 25], capacities=[12], usage=[[1, 1]])
    print(f"Rollout: {rollout_revenues(flight, EPISODES).mean():,.0f}")
    accepting_everyone = rm_gym.evaluate(flight, ["fcfs"], EPISODES).revenue["fcfs"]
    print(f"Accepting everyone: {accepting_everyone.mean():,.0f}")
