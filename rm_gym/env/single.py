"""The Gymnasium environment."""

import math
import secrets
import weakref
from collections.abc import Mapping
from typing import Any, Self

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from rm_gym.env.base_engine import PicklesEngine
from rm_gym.env.engine import Engine
from rm_gym.env.making import new_engine
from rm_gym.env.mixed_engine import AnyEngine
from rm_gym.env.observations.dicts import as_dict
from rm_gym.env.options import pass_over
from rm_gym.env.rendering import RENDER_FPS, RENDER_MODES, check_render_mode, render_lane
from rm_gym.env.setup import RewardName
from rm_gym.model.problem import Problem
from rm_gym.model.streams import check_seed
from rm_gym.problems.loading import ArrivalsLike
from rm_gym.problems.pools import ProblemsLike
from rm_gym.simulation.policy import ObservationName
from rm_gym.support.arrays import Bools
from rm_gym.support.errors import InputError, shown, unknown

_MOST_SPARES = 256


class NetworkRMEnv(PicklesEngine, gymnasium.Env[Any, Any]):
    """Accept or reject requests for limited resources, one request per step.

    Actions: 0 rejects and 1 accepts. An accept that does not fit sells nothing and is no error.

    Episodes: `reset(seed=s)` starts episode 0 of `evaluate(seed=s)`, and each plain `reset()` the
    next. Actions never change the requests. The last request's step is `terminated`; an episode
    without requests ends at its first step. Nothing is ever `truncated`.

    Info: `time`, `class`, `remaining` and `action_mask`. The last step adds `revenue`, `hindsight`
    and `regret`, and shows time 1 and a class equal to the number of classes.

    Real bookings: a step's reward includes the refunds until the next request, and the last one's
    the cost of turning customers away. Observations gain what the problem has, and infos `price`
    and `booked`. The last info adds `cancellations`, `turned_away` and `empty`.

    With `holding`, a step's reward is what accrues until the next request. Infos gain `price`,
    `booked` and, if it is known, `duration`.

    Args:
        problem: A built-in name, a file or a `Problem`. With "portable" observations, also a list
            of those or a family, from which each episode draws one; its last info then has
            `problem`, its place there. Or a dict of all these arguments.
        scale: Multiplies capacities and demand.
        observation: "flat" is the share of each capacity left, the time to go and the one-hot
            class. "features" adds measures of pace and of the request. "dict" has `remaining`,
            `time` and `class`. "portable" and "portable-v2" mean the same on every problem.
        reward: "revenue" is the price of a sale. "regret" is minus the hindsight revenue that the
            decision gave up; it uses the episode's future, so it is for training only. So is
            "advantage", its gain over following the value tables of "portable" observations.
        arrivals: A request log, or pairs `(times, classes)`, to replay instead of sampling.
        split: "train" and "validation" have episodes that `evaluate` never draws.
        render_mode: "ansi", "rgb_array", or "human", which prints each step to the terminal.
        uniform_info: Give every info the last step's keys too, as NaN, for tools that record them.
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(
        self,
        problem: ProblemsLike | Mapping[str, Any] = "reiman-wang",
        scale: float = 1,
        *,
        observation: ObservationName = "flat",
        reward: RewardName = "revenue",
        arrivals: ArrivalsLike | None = None,
        split: str = "evaluation",
        render_mode: str | None = None,
        uniform_info: bool = False,
    ) -> None:
        if isinstance(problem, Mapping):  # RLlib passes all options as one dict.
            named = {
                key: value for key, value in locals().items() if key not in ("self", "problem")
            }
            for key in problem.keys() - {"problem", *named}:
                raise unknown("option in the env's dict:", key, ["problem", *named])
            NetworkRMEnv.__init__(self, **named | dict(problem))
            return
        self.render_mode = check_render_mode(render_mode)
        self._engine, self.observation_space = new_engine(
            problem, scale, arrivals, split, 1, observation, reward
        )
        self.action_space = spaces.Discrete(2)
        self._placeholders = dict.fromkeys(self._engine.totals, math.nan) if uniform_info else None
        # Both are cleared during a call, so that an interrupted one leaves them False.
        self._playing = self._sound = False

    @property
    def problem(self) -> Problem:
        """That of the present episode."""
        return self._engine.problem_of(0)

    @property
    def reward_method(self) -> str:
        """The name of the method by which this episode's rewards are worked out.

        For "revenue" and "regret" that is the reward's own name. "advantage" has four methods:
        "rollouts" and "holding-rollouts" play both decisions out over sampled futures,
        "table-margin" reads the gain from value tables, and "scaled-regret" is a quarter of the
        regret reward, which stands in where none of the others applies.
        """
        return self._engine.setup_of(0).reward_method

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        pass_over(options or ())
        seed, engine = None if seed is None else check_seed(seed), self._engine
        if not self._sound:
            engine.recover()
        self._playing = self._sound = False
        if seed is not None:
            super().reset(seed=seed)
            engine.seed([0], [seed])
        elif not engine.is_seeded[0] and self._np_random is not None:
            engine.seed([0], [int(self._np_random.integers(2**63))])
        engine.first_vector[:] = engine.restart(np.zeros(1, np.int64))
        if self._np_random is None:
            super().reset(seed=int(engine.seeds[0]))
        first = self._show(float(engine.books.time[0]), int(engine.books.customer_class[0]))
        self._playing = self._sound = True
        return first

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if not self._playing:
            state = "The episode has ended" if self._engine.restarts else "No episode has started"
            raise ResetNeeded(f"{state}; call reset() before step({shown(action)}).")
        if type(action) is not int or action >> 1:
            action = _checked(action)
        engine, self._playing = self._engine, False
        reward, ended, time, customer_class = engine.step_first(action)
        engine.show_first()
        observation, info = self._show(time, customer_class)
        self._playing = not ended
        if ended:
            info |= {name: values.item() for name, values in engine.totals_by_lane().items()}
        return observation, reward, ended, False, info

    def branch(self, seed: int | None = None) -> Self:
        """An independent env in the same state, whose future is drawn afresh given the past.

        That covers requests, cancellations, hidden durations and hidden volumes. It is for tree
        search: a deep copy keeps the future, so a search on copies would cheat.
        """
        if not self._playing:
            raise ResetNeeded("No episode is in progress; call reset() before branch().")
        engine = self._engine.seat(0)[0]
        own = engine.branch(secrets.randbits(63) if seed is None else check_seed(seed))
        other = object.__new__(type(self))
        vars(other).update(vars(self), _engine=own, _np_random=None)
        weakref.finalize(other, _keep, engine.spares, own).atexit = False
        return other

    def action_masks(self) -> Bools:
        """Which actions have an effect: rejecting always, accepting if the request fits."""
        return self._engine.books.action_mask.ravel().astype(np.bool_)

    def render(self) -> Any:
        if not self._engine.restarts:
            raise ResetNeeded("No episode has started; call reset() before render().")
        return render_lane(self._engine, 0, self.render_mode)

    def _show(self, time: float, customer_class: int) -> tuple[Any, dict[str, Any]]:
        engine = self._engine
        remaining, mask, vector = engine.first_rows
        remaining = remaining.copy()
        info = {
            "time": time,
            "class": customer_class,
            "remaining": remaining,
            "action_mask": mask.copy(),
        }
        if engine.shown:
            info |= {
                name: one[0].copy() if one.ndim > 1 else float(one[0])
                for name, one in engine.shown.items()
            }
        if self._placeholders:
            info.update(self._placeholders)
        if self.render_mode == "human":
            self.render()
        if engine.observation == "dict":
            return as_dict(time, customer_class, remaining, vector, engine.dict_parts), info
        return vector.copy(), info


def _keep(spares: list[Engine], engine: Engine) -> None:
    if len(spares) < _MOST_SPARES:
        spares.append(engine)


def engine_of(env: NetworkRMEnv) -> AnyEngine:
    return env._engine


_WHOLE_NUMBERS = (int, np.integer, np.bool_)


def _checked(action: Any) -> int:
    if isinstance(action, np.ndarray) and action.ndim == 0:
        action = action.item()
    if isinstance(action, _WHOLE_NUMBERS) and 0 <= (number := int(action)) <= 1:
        return number
    raise InputError(f"Invalid action {shown(action)}; use the integer 0 to reject or 1 to accept.")
