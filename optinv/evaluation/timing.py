"""How long the work takes that a time limit cannot cut short: compiling, and the last scoring."""

import time
from dataclasses import replace

from optinv.evaluation.findings import networked
from optinv.evaluation.intervals import evidence_for
from optinv.evaluation.measurement import samples_for
from optinv.evaluation.outcomes import run_sample
from optinv.evaluation.planner_figures import node_cover
from optinv.evaluation.problem import Problem
from optinv.model.scenarios import Sample
from optinv.model.steady import Window

# Generous costs of drawing one demand, and of running one instruction on one path.
_SECONDS_PER_DRAW, _SECONDS_PER_INSTRUCTION = 4e-8, 2.5e-10

# For a slower or a busier machine.
_MARGIN = 1.3


def guessed_seconds(problem: Problem, threads: int) -> float:
    """For compiling and `simulate`, from the problem's size alone."""
    per_period = len(problem.program.instructions) * _SECONDS_PER_INSTRUCTION / min(threads, 2)
    compiling = problem.aim.search.compiled.seconds_to_compile()
    return _MARGIN * compiling + _seconds_to_score(problem, per_period)


def seconds_to_simulate(problem: Problem, threads: int, *further: Sample) -> float:
    """Compile what `simulate` needs, and estimate its time, with that of `further` samples."""
    start = problem.space.start
    brief = [replace(sample.first(8), window=Window(0, 1)) for sample in _scored(problem)]
    for sample in brief:
        run_sample(problem, start, sample, threads)
    node_cover(problem, start, brief[0], threads)
    list(networked.networked_findings(problem, start, problem.to_params(start), brief[0], threads))

    began = time.perf_counter()
    run_sample(problem, start, problem.sample, threads)
    per_period = (time.perf_counter() - began) / problem.scenarios.periods
    return _seconds_to_score(problem, per_period / max(8, len(problem.scenarios)), *further)


def _scored(problem: Problem) -> list[Sample]:
    samples = problem.sample, problem.holdout_sample, problem.long_run_sample
    return [each for s in samples if s for each in samples_for(s, evidence_for(s))]


def _seconds_to_score(problem: Problem, per_period: float, *further: Sample) -> float:
    """The search scenarios are run again, but not drawn again."""
    drawn = [*_scored(problem)[1:], *further]
    others = [problem.sample] * 2 + [problem.sample.first(networked.PATHS)] * 2
    per_draw: float = problem.scenarios.inputs.shape[2] * _SECONDS_PER_DRAW
    return _MARGIN * (_periods(drawn) * (per_period + per_draw) + _periods(others) * per_period)


def _periods(samples: list[Sample]) -> int:
    return sum(max(8, sample.count) * sample.window.periods for sample in samples)
