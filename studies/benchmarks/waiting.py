"""How long a user waits: for the start of a command, for compiling, and past a time limit.

    python -m studies.benchmarks.waiting [MODEL.toml ...] [--time-limit SECONDS] [--quick]

Each model is tuned once from an empty cache. The short commands are run in turn, and the least time
of each counts.
"""

import json
import os
import subprocess
import sys
import tempfile
import time

from studies.common import MODELS, print_header, print_row, read_flags

OPTIMIZE = "-m", "optinv", "optimize"
SHORT = *OPTIMIZE, str(MODELS / "mesh3.toml"), "--max-evaluations", "200"
PROOF = *OPTIMIZE, str(MODELS / "mesh3.toml"), "--optimizer", "milp", "--scenarios", "1"


def timed(*arguments: str, empty: tuple[str, ...] = ()) -> tuple[float, str, str]:
    """Seconds, output and warnings of Python. `empty` names the caches that begin empty."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | dict.fromkeys(empty, folder)
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *arguments], env=environment, capture_output=True, text=True
        )
        seconds = time.perf_counter() - began
    if done.returncode:
        sys.exit(done.stderr)
    return seconds, done.stdout, done.stderr


def start_up(repeats: int, proofs: int) -> None:
    both = "OPTINV_CACHE_DIR", "NUMBA_CACHE_DIR"
    commands = [
        ("`import numpy`", ("-c", "import numpy"), (), repeats),
        ("`optinv --help`", ("-m", "optinv", "--help"), (), repeats),
        ("A short `optimize`", SHORT, (), repeats),
        ("The same with empty caches", SHORT, both, repeats),
        ("A short proof", PROOF, (), proofs),
        ("The same on first use", PROOF, both, proofs),
    ]
    times: dict[str, list[float]] = {name: [] for name, *_, count in commands if count}
    for turn in range(max(repeats, proofs)):
        for name, arguments, empty, count in commands:
            if turn < count:
                times[name].append(timed(*arguments, empty=empty)[0])
    print_header("Command", "Seconds", "Against `import numpy`")
    for name, seconds in times.items():
        print_row(name, f"{min(seconds):.2f}", f"{min(seconds) / min(times[commands[0][0]]):.1f}×")


def within_a_limit(paths: list[str], limit: float) -> None:
    print_header("Model", "Limit", "Seconds", "Warned", "Cost")
    for path in paths:
        flags = "--time-limit", str(limit), "--json"
        seconds, output, warnings = timed(*OPTIMIZE, path, *flags, empty=("OPTINV_CACHE_DIR",))
        result, is_warned = json.loads(output), "time limit of" in warnings
        cells = f"{limit:g}", f"{seconds:.1f}", "yes" if is_warned else "no"
        print_row(result["model"], *cells, f"{result['value']:,.0f}")


def main() -> None:
    options = read_flags(
        __doc__, {"repeats": 1, "proofs": 0}, [], repeats=20, proofs=3, time_limit=60.0
    )
    if options.paths:
        within_a_limit(list(map(str, options.paths)), options.time_limit)
    else:
        start_up(options.repeats, options.proofs)


if __name__ == "__main__":
    main()
