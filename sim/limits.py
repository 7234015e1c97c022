"""Sizes past which input is refused at once, rather than left to exhaust the machine."""

SCENARIO_BYTES = 1_000_000
BASE_DEPTH = 21  # files: a scenario, and 20 under it
SUPPLIERS = 1_000
FITTED_SUPPLIERS = 50  # each lists its recorded days, within SCENARIO_BYTES
PRICE_BREAKS = 20  # of one supplier
SITES = 500  # not counting the retailer
DISRUPTIONS = 1_000
CHANGES = 100
CYCLES = 1_000_000  # of a replication, and of all the traced ones together
REPLICATIONS = 100_000_000
ARRIVALS_PER_CYCLE = 1_000
STEPS_PER_CYCLE = 1_000
STRIKES_PER_CYCLE = 100
SEASON_CYCLES = 10_000  # also the longest window of a moving average
REVIEW_CYCLES = 1_000
SHELF_LIFE = 1_000  # cycles
PILOT_DELAY = 1_000  # cycles: the longest mean delay in the pilot simulation of safety-stock
EVENTS_PER_CYCLE = 1_000_000
VALUES_IN_MEMORY = 400_000_000
SWEEP_POINTS = 50_000
ENTRIES = 400  # of a comparison: rules × scenarios or variants
SCORES = 50_000_000  # of a comparison: entries × replications
OUTAGE_LENGTHS = 100
STRESS_CYCLES = 100_000  # of one outage, including the cycles before and after it
SEARCHED_KEYS = 30
TRIAL_CYCLES = 10_000_000  # replications × cycles, of each setting in a search
EVM_TRANSACTIONS = 100_000
MAGNITUDE = 1e15

HISTORY_BYTES = 500_000_000
HISTORY_ROWS = 10_000_000
HISTORY_COLUMNS = 20_000
HISTORY_CELLS = 100_000_000
HISTORY_SHEET_CELLS = 30_000_000
HISTORY_VALUE = 1e100  # so that its square, times that of a price, is finite
