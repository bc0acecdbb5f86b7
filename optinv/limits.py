"""Sizes past which input is refused at once, rather than left to exhaust the machine."""

MAX_NODES = 50_000
MAX_LINKS = 500_000
MAX_HORIZON = 1_000_000
MAX_LEAD_TIME = 10_000
MAX_SCENARIOS = 1_000_000

# Scenarios × periods × markets of the search set, which is held in memory: 2 GB of float64.
MAX_SCENARIO_CELLS = 250_000_000

# Periods of goods in transit, summed over the nodes. Each takes 64 bytes a thread.
MAX_PIPELINE_SLOTS = 10_000_000

MAX_FILE_BYTES = 500_000_000
