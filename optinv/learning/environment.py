"""Gymnasium's two interfaces. Without Gymnasium this still imports, and says what to install."""

from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from optinv.arrays import Floats
from optinv.checks.validation import LARGEST_NUMBER
from optinv.errors import InputError, show
from optinv.evaluation.problem import Problem
from optinv.learning.episodes import Episodes, Observe
from optinv.model.network import Model
from optinv.policies.space import Params

try:
    from gymnasium import Env, spaces
    from gymnasium.vector import AutoresetMode, VectorEnv
    from gymnasium.vector.utils import batch_space

    _NEXT_STEP: Any = AutoresetMode.NEXT_STEP
except ImportError:
    _NEXT_STEP = None
    if not TYPE_CHECKING:
        Env = VectorEnv = object


class NetworkEnv(Env):  # type: ignore[misc]
    """The network as a `gymnasium.Env`, on the simulator's own compiled period.

    An action is what each node orders, before its terms. The reward is minus the period's cost, and
    an episode is truncated at the end of a run. Each step's `info` has its `cost`, `holding_cost`,
    `unmet` and `demand`, and whether it is `counted` or part of the warm-up. Its `policy_action` is
    what the problem's policy would order next. It needs the extra "gym".

    Args:
        problem: A model, or a `Problem` for its policy and its scenarios.
        params: The policy's parameters, which give the opening stock and `policy_action`. None
            stands for its start, which is full service.
        scenarios: "fresh" demand of the search's kind, from the seed of `reset`; or the problem's
            "search" or "holdout" scenarios in turn, from the first whenever `reset` gets a seed.
        by_link: An action is an order for each link, in place of each node.
        observe: A function from the `State` to a list of vectors and values, which is recorded as a
            rule is. None gives `on_hand`, `backlog`, `owed_to`, `owed_by`, `last_demand`,
            `arriving(k)` for each k below the longest lead time, and lastly the `period`.

    Raises:
        InputError: An argument cannot be used, or Gymnasium is not installed.
    """

    def __init__(
        self,
        problem: Model | Problem,
        params: Params | ArrayLike | None = None,
        *,
        scenarios: Literal["fresh", "search", "holdout"] = "fresh",
        by_link: bool = False,
        observe: Observe | None = None,
    ) -> None:
        _require_gymnasium()
        self._episodes = Episodes(problem, params, 1, scenarios, by_link, observe)
        self.observation_space, self.action_space = _spaces(self._episodes)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Open the next scenario, or with a `seed` the first. It takes no `options`."""
        super().reset(seed=seed)
        return _first(*_begun(self._episodes, self.np_random, seed, options))

    def step(self, action: ArrayLike) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        """Run one period. An `action` below 0 counts as 0, and one above the space as it is."""
        seen, info = _first(*self._episodes.advance([action]))  # type: ignore[arg-type]
        return seen, 0.0 - info["cost"], False, self._episodes.is_over, info


class NetworkVectorEnv(VectorEnv):  # type: ignore[misc]
    """Many runs of `NetworkEnv` in step, as a `gymnasium.vector.VectorEnv`, in one compiled call.

    All end together, and the next step opens new ones. `num_envs` says how many there are;
    `problem`, `params`, `scenarios`, `by_link` and `observe` are as for `NetworkEnv`.
    """

    metadata: ClassVar[dict[str, Any]] = {"autoreset_mode": _NEXT_STEP}

    def __init__(
        self,
        problem: Model | Problem,
        params: Params | ArrayLike | None = None,
        *,
        num_envs: int,
        scenarios: Literal["fresh", "search", "holdout"] = "fresh",
        by_link: bool = False,
        observe: Observe | None = None,
    ) -> None:
        _require_gymnasium()
        self._episodes = Episodes(problem, params, num_envs, scenarios, by_link, observe)
        self.num_envs, self._has_ended = self._episodes.count, False
        self.single_observation_space, self.single_action_space = _spaces(self._episodes)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Open the next scenarios, or with a `seed` the first. It takes no `options`."""
        super().reset(seed=seed)
        seen, info = _begun(self._episodes, self.np_random, seed, options)
        self._has_ended = False
        return seen, self._with_masks(info)

    def step(self, actions: ArrayLike) -> tuple[Floats, Floats, Any, Any, dict[str, Any]]:
        """Run one period of each, on `actions` of (environments, orders)."""
        if self._has_ended:
            (seen, info), rewards = self.reset(), np.zeros(self.num_envs)
        else:
            seen, info = self._episodes.advance(actions)
            info, rewards = self._with_masks(info), 0.0 - info["cost"]
            self._has_ended = self._episodes.is_over
        ended = np.full(self.num_envs, self._has_ended)
        return seen, rewards, np.zeros_like(ended), ended, info

    def _with_masks(self, info: dict[str, Any]) -> dict[str, Any]:
        return info | {f"_{key}": np.ones(self.num_envs, dtype=bool) for key in info}


def _require_gymnasium() -> None:
    if _NEXT_STEP is None:
        raise InputError('The environment needs Gymnasium 1.1 or later: pip install "optinv[gym]".')


def _spaces(episodes: Episodes) -> tuple[Any, Any]:
    seen = spaces.Box(-LARGEST_NUMBER, LARGEST_NUMBER, (episodes.observations,), np.float64)
    most = episodes.usual_largest_action()
    return seen, spaces.Box(np.zeros_like(most), most, dtype=np.float64)


def _begun(
    episodes: Episodes, rng: np.random.Generator, seed: int | None, options: Any
) -> tuple[Floats, dict[str, Any]]:
    if options:
        raise InputError(f"reset() is given the options {show(options)}; it takes none.")
    return episodes.begin(rng, anew=seed is not None)


def _first(seen: Floats, info: dict[str, Any]) -> tuple[Floats, dict[str, Any]]:
    return seen[0], {key: x[0] if x.ndim > 1 else x[0].item() for key, x in info.items()}
