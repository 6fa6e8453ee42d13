"""Whether a model was trained on the episodes that judge it."""

from collections.abc import Sequence
from typing import Any

from rm_gym.env.origin import episode_digests
from rm_gym.model.episodes import EpisodeSource
from rm_gym.policies.model_inputs import env_attribute, training_origin

Met = dict[str, Any]  # `split`, `seeds` (empty if unknown) and the digests of `recorded` episodes


def episodes_met(model: Any) -> list[Met]:
    """What a model and the agent that it began from were trained on, where that can matter."""
    origin, earlier = training_origin(model), list(getattr(model, "rm_gym_met", []))
    if origin is None or (origin["split"] == "train" and not origin["recorded"]):
        return earlier
    seeds = {int(seed) for seed in env_attribute(model, "np_random_seed") if seed is not None}
    if getattr(model, "seed", None) is not None:
        seeds.update(range(model.seed, model.seed + (model.n_envs or 1)))
    recorded = list(origin["recorded"])
    return [
        *earlier,
        {
            "split": origin["split"],
            "seeds": [] if recorded else sorted(seeds),
            "recorded": recorded,
        },
    ]


def leak_note(met: Sequence[Met], source: EpisodeSource, seed: int) -> str:
    if source.recorded:
        known = {digest for one in met for digest in one["recorded"]}
        count = len(known.intersection(episode_digests(source.recorded))) if known else 0
        return f"It was trained on {count:,} of the recorded episodes that judge it." * bool(count)
    for one in met:
        is_sampled = one["split"] == source.split and not one["recorded"]
        if is_sampled and (seed in one["seeds"] or not one["seeds"]):
            return (
                f"It {'was' if one['seeds'] else 'may have been'} trained on the episodes that "
                'judge it. Train with split="train", or evaluate with another seed.'
            )
    return ""
