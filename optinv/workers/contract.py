"""What studies and proofs ask of their workers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Self

from threadpoolctl import threadpool_limits


class WorkerDiedError(Exception):
    """A task has killed every worker that it was given to."""


class Workers(ABC):
    """Leaving the `with` block abandons the tasks that are under way."""

    @abstractmethod
    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        """`function` must be importable, and its arguments and result picklable."""

    @abstractmethod
    def slots(self) -> int:
        """How many tasks can run at once."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def limited_blas(threads: int) -> Any:
    """Holds from now on; as a context manager, until its end."""
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be there to limit)

    return threadpool_limits(threads)
