"""What Python can do with a number and a recorded rule cannot, and what to write instead."""

from typing import Any, NoReturn

from optinv.errors import PolicyError


def refuse(what: str) -> NoReturn:
    raise PolicyError(
        f"A rule cannot use {what}. It has + - * / @, comparisons, abs, and oi.minimum, "
        "oi.maximum, oi.where, oi.floor, oi.ceil, oi.sqrt, oi.exp, oi.log, oi.tanh, oi.softplus, "
        "oi.concatenate and oi.lookup."
    )


class Refusals:
    """The special methods that would need a value before it is known."""

    __slots__ = ()

    def __bool__(self) -> NoReturn:
        raise PolicyError(
            "A rule is recorded once for all periods, so Python's if, and, or, not, max and min "
            "cannot see its values. Write oi.where(condition, a, b), oi.maximum(a, b) or "
            "oi.minimum(a, b), and join conditions with &, | and ~."
        )

    def __float__(self, *_: Any) -> NoReturn:
        raise PolicyError(
            "A rule is recorded once for all periods, so its values cannot become Python numbers "
            "(float, int, round, math.*). Write oi.floor(x), oi.ceil(x), oi.sqrt(x) or oi.exp(x)."
        )

    __round__ = __trunc__ = __float__

    def __index__(self) -> NoReturn:
        raise PolicyError(
            "A rule is recorded once for all periods, so its values cannot count or index. To "
            "look up a table, write oi.lookup(table, index)."
        )

    def __setitem__(self, key: Any, value: Any) -> NoReturn:
        raise PolicyError(
            "The vectors of a rule cannot be changed in place. Write oi.where(mask, new, vector), "
            "or change list(vector)."
        )

    def __rpow__(self, base: Any) -> NoReturn:
        refuse("one of its values as an exponent")

    def _over_scenarios(self, *_: Any) -> NoReturn:
        """Refused: an objective's `runs` sum up the scenarios."""
        raise PolicyError(
            "This is no NumPy array. In an objective, sum up the scenarios with "
            "runs.mean(x), runs.variance(x), runs.tail_mean(x, share) or runs.quantile(x, share)."
        )

    mean = var = std = min = max = _over_scenarios
