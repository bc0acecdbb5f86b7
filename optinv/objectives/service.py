"""Least cost at a fill rate."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from optinv.checks.validation import Validator, is_number, number, validated
from optinv.errors import InputError
from optinv.formatting import exact_percent
from optinv.objectives.contract import Objective

_CONFIDENCE = Validator(lambda value: is_number(value) and 0.5 <= value < 1, "from 0.5 to below 1")


@dataclass(frozen=True)
class Service(Objective):
    """Least cost at a fill rate: the share of demand that is served in its own period.

    Attributes:
        fill_rate: The least to reach, from 0 to 1, pooled over the nodes and the search scenarios.
        confidence: From 0.5 to below 1. A margin is added, so that the target also holds on fresh
            demand with this probability; the result then carries no proof. None adds no margin.

    Raises:
        InputError: A value is out of range, or a fill rate of 1 is asked for with a confidence.
    """

    kind: ClassVar[str] = "service"

    fill_rate: float = validated(number(0, 1), 0.98)
    confidence: float | None = validated(_CONFIDENCE, None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.confidence and self.fill_rate == 1:
            raise InputError(
                "fill_rate is 1, and no sample can show with confidence that no sale will ever be "
                "lost. Use a target below 1, such as 0.999, or leave confidence out."
            )

    @property
    def target(self) -> float:
        return self.fill_rate

    @property
    def assurance(self) -> float | None:
        return self.confidence

    def aiming_at(self, target: float) -> Self:
        return replace(self, fill_rate=target, confidence=None)

    @staticmethod
    def in_words(settings: Mapping[str, Any]) -> str:
        text = f"least cost at a fill rate of {exact_percent(settings['fill_rate'])}"
        confidence = settings.get("confidence")
        return f"{text}, with {exact_percent(confidence)} confidence" if confidence else text
