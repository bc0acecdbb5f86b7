"""The settings that decide what a table leaves open."""

from dataclasses import dataclass

from optinv.checks.validation import Validated, Validator, one_of, validated


def _is_encoding(name: object) -> bool:
    try:
        return isinstance(name, str) and "a,1\n".encode(name).decode(name, "replace") == "a,1\n"
    except (LookupError, ValueError):
        return False


@dataclass(frozen=True)
class TableSettings(Validated):
    """Each applies only where a file does not settle the matter, so one model can mix styles."""

    encoding: str | None = validated(Validator(_is_encoding, 'an encoding, such as "cp1252"'), None)
    decimal: str | None = validated(one_of(".", ","), None)
    date_order: str | None = validated(one_of("dmy", "mdy", "ymd"), None)


WHERE_TO_SET = "under [tables]"
