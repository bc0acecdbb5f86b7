"""What the process tells the script that called it."""

from enum import IntEnum


class ExitCode(IntEnum):
    DONE = 0
    BAD_INPUT = 2
    TARGET_MISSED = 3
    INTERRUPTED = 130
