"""Search the order shares that the paper takes as given."""

from dataclasses import dataclass, replace
from typing import Any

from optinv.errors import PolicyError, show
from optinv.policies.base_stock import BaseStock
from optinv.policies.contract import State, require_unused
from optinv.policies.networked_base_stock import NetworkedBaseStock
from optinv.policies.parameters import Integer, Parameter
from optinv.policies.reparametrized import Reparametrized
from optinv.policies.setting import Setting
from optinv.policies.space import SHARE, Params
from optinv.program.values import ByLink

_SPLIT = "split"


@dataclass(frozen=True)
class TunedShares(Reparametrized):
    """Search each node's order shares together with the parameters of a policy.

    The parameter `split` is the whole percentage that a link gets of what the node's earlier links
    have left, so the last is fixed at 100. It starts from the model's shares, and results show the
    new ones as `share`. A networked rule works with those. The policy's own ranges are widened to
    suit any shares. "cbs-shares" and "nbs-shares" are this around the two base-stock rules.

    Attributes:
        policy: The policy that orders for each node.
    """

    @property
    def name(self) -> str:
        return f"{self.policy.name}-shares"

    def parameters(self, problem: Setting) -> dict[str, Parameter]:
        given, links = self.policy.parameters(problem), problem.model.links
        require_unused((_SPLIT, SHARE), given, self.policy, "TunedShares")
        start, groups = [100.0] * len(links), ["last"] * len(links)
        for inbound in problem.inbound_links:
            left = 1.0
            for k in inbound[:-1]:
                start[k], groups[k] = min(100, 100 * links[k].share / left), links[k].name
                left = max(1e-9, left - links[k].share)
        low = [100 * (group == "last") for group in groups]
        wide = self.policy.parameters(problem.for_any_shares())
        return {
            name: replace(wide[name], start=own.high if own.start is None else own.start)
            for name, own in given.items()
        } | {
            _SPLIT: Integer(low, 100, start=start, per_link=True, groups=groups, high_is_limit=True)
        }

    def expand(self, problem: Setting, params: Params) -> Params:
        shares: list[Any] = [1.0] * len(problem.model.links)
        for *others, last in problem.inbound_links:
            for k in others:
                percent = params[_SPLIT][k]
                shares[k] = shares[last] * (percent / 100)
                shares[last] = shares[last] * ((100 - percent) / 100)
        return {SHARE: ByLink(shares)}

    def order(self, state: State, params: Params) -> Any:
        if isinstance(orders := self.policy.order(state, params), ByLink):
            raise PolicyError(
                f"{show(self.policy.name)} orders by link, so it has no shares to tune; use it "
                "without TunedShares."
            )
        return orders


CBS_SHARES, NBS_SHARES = TunedShares(BaseStock()), TunedShares(NetworkedBaseStock())
