"""The whole of a proof: the range is searched, and failing that, the answer's neighbourhood."""

import numpy as np

from optinv.exact.incumbent import NEAR_GAIN
from optinv.exact.search.boxes import Boxes
from optinv.exact.search.branch_and_bound import COUNTS, Method, Tree
from optinv.exact.search.saved import SavedProof, State
from optinv.optimizers.evaluator import Evaluator

# The range gets the first share of the budget. If much of it is then still open, the neighbourhood
# gets the second share of what is left. Else it gets the last part, unless the proof ends first.
_FIRST_LOOK, _MUCH_OPEN, _SHARE_IF_MUCH, _LAST_PART = 0.2, 0.5, 0.8, 0.05


class Proof:
    """It keeps the bound and the account up to date, so that it may end at any time."""

    def __init__(
        self, evaluator: Evaluator, method: Method, gain: float, saved: SavedProof | None
    ) -> None:
        self._evaluator, self._method, self._saved = evaluator, method, saved
        self._account, space = evaluator.details, evaluator.space
        self._began = min(evaluator.share_spent, 0.999)
        self._floor = method.outline.floor
        whole_range = Boxes(np.array([[space.lower, space.upper]]), np.array([self._floor]))
        state = saved.state if saved else None
        self._tree = Tree(evaluator, method, state.boxes if state else whole_range, gain)
        # The centre and radius of the widest neighbourhood that is proved.
        self._centre, self._radius = evaluator.best, 0
        if state:
            self._tree.lowest_closed = state.lowest_closed
            self._centre, self._radius = state.centre, state.radius
            self._account |= state.counts

    def run(self) -> None:
        try:
            self._search(_FIRST_LOOK)
            if self._tree.open.share > _MUCH_OPEN:
                self._search_nearby(_SHARE_IF_MUCH)
            self._search(1 - _LAST_PART)
            self._search_nearby(1.0)
            self._search(np.inf)
            if self._tree.lowest_closed == self._tree.incumbent.loss == np.inf:
                self._evaluator.report_infeasible()
        finally:
            self.report()
            if self._saved:
                self._saved.save(self._state())

    def _search(self, share: float) -> None:
        """Until this share is spent of the budget that the proof began with."""
        until = self._began + share * (1 - self._began)
        while len(self._tree.open) and self._evaluator.share_spent < until:
            self._tree.step()
            self.report()
            self._save_if_due()

    def _search_nearby(self, share: float) -> None:
        """Prove ever wider neighbourhoods. Each takes several times as long as the last."""
        evaluator, space = self._evaluator, self._evaluator.space
        if not (len(self._tree.open) and self._has_a_radius):
            return
        with evaluator.stage(share):
            while not self._is_within(NEAR_GAIN) and self._proved_radius() < self._reach():
                centre, so_far = evaluator.best, self._proved_radius()
                radius = so_far + max(1, so_far if so_far < 8 else so_far // 4)
                reach = np.where(space.is_whole, radius, np.inf)
                box = np.clip([[centre - reach, centre + reach]], space.lower, space.upper)
                tree = Tree(evaluator, self._method, Boxes(box, np.array([self._floor])), NEAR_GAIN)
                while len(tree.open):
                    tree.step()
                if tree.least_loss < tree.incumbent.wanted:
                    return
                self._centre, self._radius = centre, radius
                self.report()
                self._save_if_due()

    @property
    def _has_a_radius(self) -> bool:
        evaluator = self._evaluator
        return bool(evaluator.best_scores.feasible[0] and evaluator.space.is_whole.any())

    def _is_within(self, gain: float) -> bool:
        """Whether no point at all gains more than this share on the best one."""
        loss = self._tree.incumbent.loss
        return bool(loss < np.inf and self._tree.least_loss >= loss - gain * abs(loss))

    def _reach(self) -> int:
        """The radius that covers the whole range."""
        space, best = self._evaluator.space, self._evaluator.best
        farthest = np.maximum(space.upper - best, best - space.lower)
        return int(farthest[space.is_whole].max(initial=0))

    def _proved_radius(self) -> int:
        """What was proved around an earlier best point holds all the more for a better one."""
        if self._is_within(NEAR_GAIN):
            return self._reach()
        moved = np.abs(self._evaluator.best - self._centre)[self._evaluator.space.is_whole]
        return min(self._reach(), max(0, self._radius - int(moved.max(initial=0))))

    def report(self) -> None:
        evaluator, tree = self._evaluator, self._tree
        loss = max(self._floor, tree.least_loss)
        evaluator.closed = max(0.0, 1 - tree.open.share)
        evaluator.report_bound(0.0 - loss if evaluator.problem.objective.maximize else loss)
        self._account |= {"open_boxes": len(tree.open), "closed_share": evaluator.closed}
        if self._has_a_radius:
            self._account["proved_radius"] = self._proved_radius()

    def _save_if_due(self) -> None:
        if self._saved and self._saved.is_due:
            self._saved.save(self._state())

    def _state(self) -> State:
        tree, counts = self._tree, {key: self._account[key] for key in COUNTS}
        lowest = min(tree.lowest_closed, tree.incumbent.wanted)
        best = self._evaluator.best
        return State(tree.open.everything(), lowest, best, self._centre, self._radius, counts)
