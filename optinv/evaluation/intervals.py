"""How far a figure may lie from the truth: through the scenarios drawn, and through the history.

Drawn scenarios are independent, and more of them narrow an interval. Resamples of a history do
not: a thousand resamples of 26 weeks are 26 weeks of evidence. So the error of a figure on a
history is the spread of block resamples that are scaled to the length of that history.
"""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from optinv.arrays import Floats
from optinv.model.scenarios import Sample

# Below these, there are too few blocks to tell a spread.
FEWEST_PERIODS, FEWEST_WITH_DEMAND = 12, 3

# For each power of 1 / degrees: a polynomial in z², and its divisor.
_STUDENT_TERMS = (
    ([1], 1),
    ([1, 1], 4),
    ([5, 16, 3], 96),
    ([3, 19, 17, -15], 384),
    ([79, 776, 1482, -1920, -945], 92160),
)

_RESAMPLES = 64, 256
_RESAMPLE_CELLS = 500_000


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the error of a sample's figures is read from.

    The paths of `sample` fall, in turn, into `groups` that are independent. The variance of a
    figure is `scale` times that of a group, and is known to `degrees` of freedom. A history may
    just have missed its bad spell: `unseen` is the share of all demand that one would lose.
    A search can fit its levels around one at each market, which hides the share `dodged`. Blocks
    cut its correlations short, so an interval also spans the figure on `unbroken` paths.
    """

    sample: Sample
    groups: int
    scale: float
    degrees: float
    unseen: float | None = None
    dodged: float = 0.0
    unbroken: Sample | None = None

    def error(self, terms: Floats) -> float:
        """The standard error of a figure that is the mean of `terms`, one a path."""
        group = np.arange(len(terms)) % self.groups
        means = np.bincount(group, terms) / np.bincount(group)
        return float(_deviation(means) * self.scale**0.5)

    def reach(self, terms: Floats, probability: float = 0.975) -> float:
        """How far the truth may lie from that figure, on either side."""
        return student_quantile(self.degrees, probability) * self.error(terms)

    def fill_rate_limits(
        self,
        fill_rate: float,
        terms: Floats,
        probability: float = 0.975,
        *,
        is_tuned: bool,
        headroom: float,
    ) -> tuple[float, float]:
        """The truth lies above the first, and below the second, each with this probability.

        `is_tuned` says that a search has seen these same periods. Where demand could grow by
        the factor `headroom` with no loss, a bad spell loses less: by that factor squared, as under
        a Pareto tail of index 3, which is heavier than most demand's.
        """
        if self.unseen is None:
            reach = self.reach(terms, probability)
            return max(0.0, fill_rate - reach), min(1.0, fill_rate + reach)
        # Few periods lose a sale, so the loss is skewed. These are the gamma limits of Fay and
        # Feuer (1997) for a sum of rare events, whose upper one allows for one event more.
        lost = max(0.0, 1 - fill_rate)
        widening = self._widening(probability)
        variance = (self.error(terms) * widening) ** 2
        least = _gamma_quantile(lost, variance, 1 - probability)
        unseen, dodged = (
            share * widening / headroom**2 for share in (self.unseen, self.dodged * is_tuned)
        )
        most = _gamma_quantile(lost + unseen + dodged, variance + unseen**2, probability)
        return max(0.0, 1 - max(most, lost)), min(1.0, max(fill_rate, 1 - least))

    def _widening(self, probability: float) -> float:
        """Student's quantile over the normal one: the price of an error that is itself unsure."""
        probability = max(probability, 0.6)  # both are 0 at one half
        return student_quantile(self.degrees, probability) / NormalDist().inv_cdf(probability)


def evidence_for(sample: Sample) -> Evidence | None:
    """None for a single path of drawn demand, and for too short a history."""
    if not sample.model.history:
        return _independent(sample, sample.count) if sample.count > 1 else None
    demand = sample.recorded_demand().sum(axis=2)
    if not demand.any():
        model = sample.model
        is_drawn = sample.count > 1 and (model.demand or any(node.demand for node in model.nodes))
        return _independent(sample, sample.count) if is_drawn else None
    # Longer than the blocks that make scenarios: to cut a correlation short hides an error.
    length = math.ceil(len(sample.recorded) ** 0.5)
    unseen, dodged = (
        float(_bad_spells(series, length).sum() / demand.sum())
        for series in (demand[..., np.newaxis], sample.recorded_demand())
    )
    if not sample.block_length and (paths := min(sample.count, len(sample.paths))) > 1:
        return replace(_independent(sample, paths), unseen=unseen, dodged=dodged)
    if is_too_short(sample):
        return None
    blocks = demand.size / length
    affordable = _RESAMPLE_CELLS // (sample.window.periods * len(sample.model.nodes))
    count = int(np.clip(affordable, *_RESAMPLES))
    scale = sample.window.counted / demand.size * blocks / (blocks - 1)
    scale += 1 / sample.count if sample.block_length else 0.0
    degrees = 1 / (1 / (blocks - 1) + 1 / (count - 1))
    resampled = replace(sample, count=count, block_length=length)
    unbroken = (
        replace(resampled, block_length=len(sample.recorded)) if sample.block_length else None
    )
    return Evidence(resampled, count, scale, degrees, unseen, dodged, unbroken)


def is_too_short(sample: Sample) -> bool:
    """Whether the sample rests on a stretch of history that cannot tell its own error."""
    if not sample.model.history:
        return False
    demand = sample.recorded_demand().sum(axis=2)
    return demand.size < FEWEST_PERIODS or int(np.count_nonzero(demand)) < FEWEST_WITH_DEMAND


def student_quantile(degrees: float, probability: float) -> float:
    """From 30 degrees on by Cornish and Fisher's series, as SciPy takes long to import."""
    if degrees < 30 or not 0.001 <= probability <= 0.999:
        from scipy.special import stdtrit

        return float(stdtrit(degrees, probability))
    z = NormalDist().inv_cdf(probability)
    return z * sum(
        float(np.polyval(factors, z * z)) / divisor / degrees**power
        for power, (factors, divisor) in enumerate(_STUDENT_TERMS)
    )


def mean_interval(samples: Floats) -> tuple[float, float]:
    """Student's 95% interval for the mean of two or more independent samples."""
    count = len(samples)
    reach = student_quantile(count - 1, 0.975) * _deviation(samples) / count**0.5
    return float(samples.mean() - reach), float(samples.mean() + reach)


def _deviation(samples: Floats) -> float:
    """A runaway rule's costs overflow when squared. Scaling by a power of 2 changes no digit."""
    exponent = np.frexp(np.abs(samples).max())[1]
    return float(np.ldexp(np.ldexp(samples, -exponent).std(ddof=1), exponent))


def _independent(sample: Sample, groups: int) -> Evidence:
    return Evidence(sample, groups, 1 / groups, groups - 1)


def _bad_spells(demand: Floats, length: int) -> Floats:
    """For each column, the spread of a period's demand; more where high periods come in runs."""
    wrapped = np.concatenate([demand, demand[:, : length - 1]], axis=1)
    sums = np.lib.stride_tricks.sliding_window_view(wrapped, length, axis=1).sum(axis=-1)
    of_runs = sums.var(axis=(0, 1)) / (length * max(0.5, 1 - length / demand[..., 0].size))
    spreads: Floats = np.sqrt(np.maximum(demand.var(axis=(0, 1)), of_runs))
    return spreads


def _gamma_quantile(mean: float, variance: float, probability: float) -> float:
    from scipy.special import gammaincinv

    if mean <= 0 or variance <= 1e-24 * mean**2:
        return mean
    return float(gammaincinv(mean**2 / variance, probability) * variance / mean)
