"""Proximal policy optimisation (PPO), by Schulman, Wolski, Dhariwal, Radford and Klimov.

There are two networks. The *policy* gives the logit z of accepting a request, so it accepts with
the chance p = 1 / (1 + exp(-z)). The *critic* gives the value V of a state, which is the reward
still to come. One iteration has three steps:

1. `_collect` lets N envs take T steps each, by the policy. Those steps are a *rollout*.
2. `_advantages` estimates how much better each action was than the critic expected.
3. `_improve` takes a gradient step on each minibatch of the rollout.

We differ from the paper in these ways:

- The networks share no parameters, so each has its own loss.
- A request that does not fit leaves the policy no choice, so only the critic learns from it.
- Simulation is cheap here, so by default a rollout is used only once. Fresh steps teach more than
  a second pass does.
- The hidden layers follow their gradient by Muon and not by Adam; see optimiser.py.
- As in most implementations, the advantages of a minibatch are standardised, and the norm of each
  gradient is clipped.
- The envs start at different moments of the horizon; see `PPO.start`.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.agents.fast.hyperparameters import PPOHyperparameters
from rm_gym.agents.fast.network import Network
from rm_gym.agents.fast.optimiser import Optimiser
from rm_gym.agents.reward_scales import RewardScales
from rm_gym.env.vector import NetworkRMVectorEnv
from rm_gym.support.arrays import Bools, Ints, Singles

_LARGEST_LOGIT = 15.0  # Beyond this, a chance in float32 would round to 1.
_MOST_STAGGER_GROUPS = 32


class Rollout(NamedTuple):
    """T steps of N envs, as [step, env]."""

    observations: Singles  # [step + 1, env, feature] the last row follows the last step
    had_choice: Bools  # whether the request fitted
    accepted: Bools
    chances: Singles  # the chance with which the policy took the action that it took
    rewards: Singles
    ended: Bools  # whether the step ended an episode; the next row then shows a new one


class PPO:
    """A policy and its critic, which learn from the envs one iteration at a time.

    Args:
        envs: The envs, which restart in the same step in which they end.
        reward_scales: The factor on each env's rewards.
        policy: The network that gives the logit of accepting.
        critic: The network that gives the value of a state.
        settings: The hyperparameters.
    """

    def __init__(
        self,
        envs: NetworkRMVectorEnv,
        reward_scales: RewardScales,
        policy: Network,
        critic: Network,
        settings: PPOHyperparameters,
    ) -> None:
        self.envs = envs
        self.policy = policy
        self.critic = critic
        self.policy_optimiser = Optimiser(policy, settings.max_grad_norm)
        self.critic_optimiser = Optimiser(critic, settings.max_grad_norm)
        self._reward_scales = reward_scales
        self._settings = settings

    def start(self, rng: np.random.Generator, stagger_steps: int) -> None:
        """Start new episodes, and spread their starts evenly over about `stagger_steps` steps.

        Envs that start together stay together, and each rollout would then show only one moment of
        the horizon. The networks would learn that moment, and forget the others. So the envs
        restart in groups: with 320 steps and 32 groups, one group restarts every 10 steps.
        """
        self._rng = rng
        count = self.envs.num_envs
        self._observations, _ = self.envs.reset(seed=int(rng.integers(2**62)))
        groups = min(_MOST_STAGGER_GROUPS, count, stagger_steps)
        for group in range(groups):
            for _ in range(round(stagger_steps / groups)):
                accepted, _ = self._sample_actions(self._observations)
                self._observations, *_ = self.envs.step(accepted)
            restarting = np.arange(count) % groups == group
            self._observations, _ = self.envs.reset(options={"reset_mask": restarting})
        self._reward_scales.update(range(count))

    def iterate(self, learning_rate: float) -> None:
        """Collect one rollout, and learn from it."""
        rollout = self._collect()
        values = np.stack([self.critic.outputs(row) for row in rollout.observations])
        advantages = self._advantages(rollout, values)
        value_targets = advantages + values[:-1]
        minibatches = max(advantages.size // self._settings.batch_size, 1)
        for _ in range(self._settings.n_epochs):
            for chosen in np.array_split(self._rng.permutation(advantages.size), minibatches):
                self._improve(rollout, advantages, value_targets, chosen, learning_rate)

    def _sample_actions(self, observations: Singles) -> tuple[Bools, Singles]:
        """Return whether the policy accepts in each env, and the chance of that very action."""
        chance_of_accepting = _sigmoid(self.policy.outputs(observations))
        accepted = self._rng.random(len(observations), np.float32) < chance_of_accepting
        return accepted, np.where(accepted, chance_of_accepting, 1 - chance_of_accepting)

    def _collect(self) -> Rollout:
        """Let every env take T steps."""
        steps = self._settings.n_steps
        shape = (steps, self.envs.num_envs)
        rollout = Rollout(
            observations=np.empty((steps + 1, *self._observations.shape), np.float32),
            had_choice=np.empty(shape, np.bool_),
            accepted=np.empty(shape, np.bool_),
            chances=np.empty(shape, np.float32),
            rewards=np.empty(shape, np.float32),
            ended=np.empty(shape, np.bool_),
        )
        for step in range(steps):
            rollout.observations[step] = self._observations
            rollout.had_choice[step] = self.envs.action_masks()[:, 1]
            rollout.accepted[step], rollout.chances[step] = self._sample_actions(self._observations)
            self._observations, rewards, ended, _, _ = self.envs.step(rollout.accepted[step])
            rollout.rewards[step] = self._reward_scales.apply(rewards, ended)
            rollout.ended[step] = ended
        rollout.observations[steps] = self._observations
        return rollout

    def _advantages(self, rollout: Rollout, values: Singles) -> Singles:
        """Return the generalised advantage estimates A, as [step, env].

            δ[t] = reward[t] + γ V[t + 1] - V[t],    A[t] = δ[t] + γ λ A[t + 1],

        where the terms of step t + 1 are left out if step t ended an episode.
        """
        discounts = np.where(rollout.ended, np.float32(0.0), np.float32(self._settings.gamma))
        advantages: Singles = discounts * values[1:] - values[:-1]
        advantages += rollout.rewards
        for step in range(len(advantages) - 2, -1, -1):
            advantages[step] += discounts[step] * self._settings.gae_lambda * advantages[step + 1]
        return advantages

    def _improve(
        self,
        rollout: Rollout,
        advantages: Singles,
        value_targets: Singles,
        chosen: Ints,
        learning_rate: float,
    ) -> None:
        """Take one gradient step for each network, on the chosen steps of the rollout."""
        width = rollout.observations.shape[-1]
        observations = rollout.observations.reshape(-1, width).take(chosen, axis=0)

        slopes = self._policy_loss_slopes(
            self.policy.outputs(observations),
            rollout.accepted.take(chosen),
            rollout.chances.take(chosen),
            _standardised(advantages.take(chosen)),
        )
        slopes *= rollout.had_choice.take(chosen)
        slopes /= len(chosen)  # The loss is the mean over the minibatch.
        self.policy_optimiser.step(self.policy.gradient(slopes), learning_rate)

        # The critic's loss is (V - target)² / 2, whose derivative is V - target.
        errors = self.critic.outputs(observations) - value_targets.take(chosen)
        errors /= len(chosen)
        self.critic_optimiser.step(self.critic.gradient(errors), learning_rate)

    def _policy_loss_slopes(
        self, logits: Singles, accepted: Bools, old_chances: Singles, advantages: Singles
    ) -> Singles:
        """Return the derivative of each step's loss with respect to the policy's logit z.

        With the ratio r = (the action's chance now) / (its chance when it was taken), the loss is

            -min(r A, clip(r, 1 - ε, 1 + ε) A) - c H,

        where H is the entropy of the policy and c its weight. For the action a, which is 1 or 0,
        dr/dz = r (a - p) and dH/dz = -z p (1 - p). Where the clipped term is the smaller one, the
        first part does not depend on z.
        """
        epsilon = self._settings.clip_range
        chance_of_accepting = _sigmoid(logits)  # p
        chance_of_rejecting = 1 - chance_of_accepting
        ratios = np.where(accepted, chance_of_accepting, chance_of_rejecting) / old_chances
        is_unclipped = np.where(advantages > 0, ratios < 1 + epsilon, ratios > 1 - epsilon)
        gain_slopes = is_unclipped * advantages * ratios * (accepted - chance_of_accepting)
        entropy_slopes = -logits * chance_of_accepting * chance_of_rejecting
        return np.asarray(-gain_slopes - self._settings.ent_coef * entropy_slopes, np.float32)


def _sigmoid(logits: Singles) -> Singles:
    bounded = np.minimum(np.maximum(logits, -_LARGEST_LOGIT), _LARGEST_LOGIT)
    chances: Singles = 1 / (1 + np.exp(-bounded))
    return chances


def _standardised(advantages: Singles) -> Singles:
    """Return the advantages with a mean of 0 and a standard deviation of 1."""
    centred = advantages - advantages.sum() / len(advantages)
    standardised: Singles = centred / (np.sqrt(centred @ centred / len(centred)) + 1e-8)
    return standardised
