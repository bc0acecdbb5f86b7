"""The paper's model under JAX's `jit` and `scan`, as a yardstick for `speed.py`.

It has the arithmetic of `batched_numpy.py`, in float64. A column is a candidate or a scenario.
"""

import jax
import jax.numpy as jnp
import numpy as np

from studies.benchmarks.batched_numpy import BatchedNumpy

jax.config.update("jax_enable_x64", True)


class ScannedJax:
    def __init__(self, network: BatchedNumpy) -> None:
        self._network = network
        self._totals = jax.jit(self._run)
        self._slopes = jax.jit(jax.grad(lambda *given: self._run(*given)[0].mean()))

    def evaluate(self, candidates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Holding cost and fill rate, on the network's one path."""
        cost, sold = self._totals(candidates.T, self._network.demand)
        return np.asarray(cost), np.asarray(sold) / self._network.demand.sum()

    def gradient(self, candidate: np.ndarray, demand: np.ndarray) -> np.ndarray:
        """Of the mean holding cost. `demand` is (periods, nodes, scenarios)."""
        return np.asarray(self._slopes(candidate[:, np.newaxis], demand))[:, 0]

    def _run(self, levels: jax.Array, demand: jax.Array) -> tuple[jax.Array, jax.Array]:
        network = self._network
        zeros = jnp.zeros(jnp.broadcast_shapes(levels.shape, demand.shape[1:]))

        def period(state: tuple, wanted: jax.Array) -> tuple[tuple, None]:
            stock, gap, pipeline, held, sold = state
            order = jnp.maximum(gap if network.inverse is None else network.inverse @ gap, 0)
            sales = jnp.minimum(stock + pipeline[0], wanted)
            stock = stock + pipeline[0] - sales
            asked = network.shares @ order
            sent = jnp.minimum(stock, asked)
            filled = jnp.where(asked > 0, sent / jnp.where(asked > 0, asked, 1), 0)
            filled = jnp.vstack([filled, jnp.ones_like(filled[:1])])
            shipped = (network.by_lead_time @ filled).reshape(-1, *order.shape) * order
            pipeline = tuple(a + b for a, b in zip((*pipeline[1:], 0), shipped, strict=True))
            gap = gap + sales + sent - sum(shipped)
            return (stock - sent, gap, pipeline, held + stock - sent, sold + sales), None

        opening = levels + zeros, zeros, (zeros,) * network.longest, zeros, zeros
        (*_, held, sold), _ = jax.lax.scan(period, opening, demand)
        return network.holding_cost @ held, sold.sum(axis=0)
