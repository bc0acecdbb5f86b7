"""From the settings `workers` and `scheduler` to the workers that they ask for."""

from optinv.errors import InputError
from optinv.workers.cluster import Cluster
from optinv.workers.contract import Workers
from optinv.workers.processes import Processes


def require_one_kind(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("Both workers and scheduler are given; a cluster has its own workers.")


def start_workers(count: int, scheduler: str | None, threads: int, kept: str) -> Workers | None:
    """None where this process is to do the work. `kept` says what a lost cluster does not lose."""
    if scheduler is not None:
        return Cluster(scheduler, threads, kept)
    return Processes(int(count), threads) if count > 1 else None
