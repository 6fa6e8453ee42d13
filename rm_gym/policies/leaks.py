"""Noticing a leak: a model that was trained on the episodes that judge it.

A sampled episode is fixed by its split, its seed and its number. So a model that was trained on the
split "evaluation" with seed 0 has met the very episodes that `evaluate` plays by default. A
recorded episode is recognised by a digest of its requests.
"""

from collections.abc import Sequence
from typing import TypedDict

from rm_gym.env.origin import episode_digests
from rm_gym.model.episodes import EpisodeSource
from rm_gym.policies.training_envs import Sb3Model, env_attribute, training_origin


class TrainingEpisodes(TypedDict):
    """The episodes of one stage of training. An agent's folder stores this as JSON."""

    split: str
    seeds: list[int]  # empty if they are unknown, or if the episodes were recorded
    recorded: list[str]  # the digest of each recorded episode


def training_episodes_of(model: Sb3Model) -> list[TrainingEpisodes]:
    """List what a model, and any agent that it began from, was trained on.

    Sampled episodes of the split "train" are left out, since they are not meant to judge a model.
    """
    origin = training_origin(model)
    # `train` puts this attribute on a model that it starts from another agent.
    earlier_stages = list(getattr(model, "rm_gym_met", []))
    if origin is None or (origin["split"] == "train" and not origin["recorded"]):
        return earlier_stages
    seeds = _training_seeds(model)
    recorded = list(origin["recorded"])
    latest_stage = TrainingEpisodes(
        split=origin["split"], seeds=[] if recorded else seeds, recorded=recorded
    )
    return [*earlier_stages, latest_stage]


def _training_seeds(model: Sb3Model) -> list[int]:
    """Return the seeds of the model's envs, as far as the model or the envs still know them."""
    seeds = {int(seed) for seed in env_attribute(model, "np_random_seed") if seed is not None}
    if getattr(model, "seed", None) is not None:
        # Stable-Baselines3 gives env i the model's seed plus i.
        env_count = model.n_envs or 1
        seeds.update(range(model.seed, model.seed + env_count))
    return sorted(seeds)


def leak_note(stages: Sequence[TrainingEpisodes], source: EpisodeSource, seed: int) -> str:
    """Return a note if training met the episodes that the source gives for this seed, or ""."""
    if source.recorded:
        return _recorded_leak_note(stages, source)
    for stage in stages:
        if stage["split"] != source.split or stage["recorded"]:
            continue
        if seed in stage["seeds"] or not stage["seeds"]:
            verb = "was" if stage["seeds"] else "may have been"
            return (
                f"It {verb} trained on the episodes that judge it. "
                'Train with split="train", or evaluate with another seed.'
            )
    return ""


def _recorded_leak_note(stages: Sequence[TrainingEpisodes], source: EpisodeSource) -> str:
    trained_on = {digest for stage in stages for digest in stage["recorded"]}
    if not trained_on:  # Most policies stop here, which saves hashing every episode.
        return ""
    leaked = trained_on.intersection(episode_digests(source.recorded))
    if not leaked:
        return ""
    return f"It was trained on {len(leaked):,} of the recorded episodes that judge it."
