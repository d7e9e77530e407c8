"""Defaults that the functions and the commands share. Imports nothing, for a fast `--help`."""

POINTS = 50
SEED = 0
# The fewest with which three optimizers on one market can be told apart at the 5% level.
TRIALS = 5
EVALUATIONS_PER_ASSET = 1000
COMPARED = ("pbil", "ga", "pso")
SOLVER = "swap"
GENERAL_SOLVER = "pbil"  # Where risk is not a variance.
REFERENCE = "swap"
