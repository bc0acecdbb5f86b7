"""The fastest NumPy simulator that we could write, as a yardstick for `speed.py`.

It covers the paper's model only. Arrays are (nodes, candidates), all links of a period go through
two matrix products, pipelines are a ring, and nothing is allocated inside the loop.
"""

import numpy as np

import optinv as oi


class BatchedNumpy:
    def __init__(self, model: oi.Model, demand: np.ndarray, *, networked: bool) -> None:
        """`demand` is one path, (periods, nodes)."""
        index, count = model.node_index, len(model.nodes)
        self.longest = max(link.lead_time for link in model.links)
        self.shares = oi.share_matrix(model)
        self.inverse = oi.phi_inverse(model) if networked else None
        # By lead time, customer and supplier. The last supplier stands for all the sources.
        by_lead_time = np.zeros((self.longest, count, count + 1))
        for link in model.links:
            supplier = index.get(link.supplier, count)
            by_lead_time[link.lead_time - 1, index[link.customer], supplier] += link.share
        self.by_lead_time = by_lead_time.reshape(-1, count + 1)
        self.holding_cost = model.node_values("holding_cost")
        self.demand = demand[:, :, np.newaxis]

    def evaluate(self, candidates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Holding cost and fill rate."""
        levels = np.ascontiguousarray(candidates.T)
        stock, gap = levels.copy(), np.zeros_like(levels)
        order, sales, asked, sent, held, sold = np.zeros((6, *levels.shape))
        filled = np.ones((len(levels) + 1, levels.shape[1]))
        ring, shipped = np.zeros((2, self.longest, *levels.shape))
        for t, demand in enumerate(self.demand):
            wish = gap if self.inverse is None else np.matmul(self.inverse, gap, out=order)
            np.maximum(wish, 0, out=order)
            now = t % self.longest
            stock += ring[now]
            ring[now] = 0
            stock -= np.minimum(stock, demand, out=sales)
            np.matmul(self.shares, order, out=asked)
            stock -= np.minimum(stock, asked, out=sent)
            asked += 1e-300
            np.divide(sent, asked, out=filled[:-1])
            np.matmul(self.by_lead_time, filled, out=shipped.reshape(-1, levels.shape[1]))
            shipped *= order
            ring[now + 1 :] += shipped[: self.longest - now - 1]
            ring[: now + 1] += shipped[self.longest - now - 1 :]
            gap += sales
            gap += sent
            gap -= shipped.sum(axis=0, out=asked)
            held += stock
            sold += sales
        return self.holding_cost @ held, sold.sum(axis=0) / self.demand.sum()
