"""The limits of what is taken and promised. Larger input would exhaust the machine."""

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
MAX_TOML_BYTES = 50_000_000  # parsed whole, and slowly; larger networks belong in tables
MAX_TABLE_CELLS = 100_000_000
MAX_TABLE_COLUMNS = 60_000

# From A1 to the last row and column in use: a sheet is read as a dense block, 32 bytes a cell.
MAX_SHEET_CELLS = 20_000_000

# Scenarios × periods × nodes of one item's history, once the missing periods are filled in.
MAX_HISTORY_CELLS = 100_000_000

MAX_WORKERS = 1024

# A point may miss a constraint on real parameters by this share of the size of its terms.
SIDE_TOLERANCE = 1e-11

# No time limit of fewer seconds is promised to hold.
SHORTEST_TIME_LIMIT = 5.0
