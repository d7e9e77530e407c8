"""Defaults that the functions and the commands share. Imports nothing, for a fast `--help`."""

POINTS = 50
SEED = 0
# The fewest with which three optimizers on one market can be told apart at the 5% level.
TRIALS = 5
EVALUATIONS_PER_ASSET = 1000
MOST_POINTS = MOST_TRIALS = 100_000
MOST_PIECES = 1_000_000  # Trials times optimizers times markets.
MOST_EVALUATIONS = 2**63 - 1
COMPARED = ("pbil", "ga", "pso")
# Named with their source, since a user's own plugin may have the bare name.
SOLVER = "metaport/branch:effort=1"
FRONTIER_SOLVER = REFERENCE = "metaport/branch:effort=4"
QUICK_SOLVER = "swap"  # For the range of returns, which needs no proof.
HASTY_SOLVER = "swap:kicks=0"  # To see that a goal is within reach.
WALKING_SOLVER = "metaport/swap:kicks=3"  # For each window of a backtest.
GENERAL_SOLVER = "metaport/exchange"  # Where risk is not a variance.
REFERENCE_BUDGETS = 5  # A reference gets this many times a trial's budget.
