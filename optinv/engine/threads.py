"""Share compiled work among threads."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import Any

from optinv.checks.validation import whole

MAX_THREADS = 1024


def thread_count(threads: int | None) -> int:
    """`threads`, checked; for None, the cores that this process may use."""
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else _cores()
    if type(threads) is not int or not 1 <= threads <= MAX_THREADS:
        whole(1, MAX_THREADS).require("threads", threads)
    return int(threads)


def in_parallel(work: Callable[[int, int], None], count: int, threads: int) -> None:
    """Call `work(first, last)` on parts of range(count). The calling thread takes part too."""
    threads = min(threads, count)
    if threads <= 1:
        return work(0, count)
    # More parts than threads, so that a thread on a busy core holds up the others less.
    parts = min(count, 4 * threads)
    spans = iter([(count * part // parts, count * (part + 1) // parts) for part in range(parts)])

    def take_spans() -> None:
        for first, last in spans:
            work(first, last)

    helpers = [_pool(os.getpid()).submit(take_spans) for _ in range(threads - 1)]
    try:
        take_spans()
    finally:
        for _ in spans:  # after Ctrl-C, leave the others nothing more to start
            pass
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()
    return None


def leave_running(work: "Future[Any]") -> None:
    """For work that a search began, and could not wait for."""
    running = _leftovers(os.getpid())
    running.add(work)
    work.add_done_callback(running.discard)


def wait_for_leftovers() -> None:
    """Before a run that is compared with others, whose time they would take."""
    wait(_leftovers(os.getpid()).copy())


@cache
def _leftovers(process: int) -> "set[Future[Any]]":
    return set()


def _cores() -> int:
    return os.cpu_count() or 1


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a forked child inherits the pool but not its threads."""
    return ThreadPoolExecutor(MAX_THREADS, thread_name_prefix="optinv")
