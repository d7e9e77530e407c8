"""What a plugin needs to be written the tuned way: blocks of runs, and compiled kernels."""

from metaport.core.constraints.joint.fit import JointRules, Tally, misfit_after, tally_set
from metaport.core.contracts.optimizer import Lockstep, LockstepOptimizer
from metaport.core.errors import require_between, require_whole
from metaport.core.goals.objective import (
    MAX_SHARPE,
    MAX_VOLATILITY,
    RISK_WEIGHT,
    TARGET_RETURN,
    goal_table,
    objective_of,
    variance_allowed,
)
from metaport.core.kernels.arrays import Counts, Flags, Floats, Indices, Streams
from metaport.core.kernels.calling import prepared
from metaport.core.kernels.compiling import inline, kernel
from metaport.core.kernels.streams import (
    fill_random_gaussians,
    fill_random_units,
    random_below,
    random_bits,
    random_gaussian,
    random_unit,
)
from metaport.core.loop.batch import Batch, Scores, copy_portfolio, is_in_order
from metaport.core.loop.block import Block
from metaport.core.loop.routine import Routine
from metaport.core.loop.sampling import random_portfolios
from metaport.core.rates import as_fraction
from metaport.problems.evaluators import risk_and_return
from metaport.problems.quadratic import QuadraticModel, QuadraticWork, minimise_quadratic
from metaport.repairs.joint.shifts import Projection
from metaport.repairs.joint.weights import project_weights

__all__ = [
    "MAX_SHARPE",
    "MAX_VOLATILITY",
    "RISK_WEIGHT",
    "TARGET_RETURN",
    "Batch",
    "Block",
    "Counts",
    "Flags",
    "Floats",
    "Indices",
    "JointRules",
    "Lockstep",
    "LockstepOptimizer",
    "Projection",
    "QuadraticModel",
    "QuadraticWork",
    "Routine",
    "Scores",
    "Streams",
    "Tally",
    "as_fraction",
    "copy_portfolio",
    "fill_random_gaussians",
    "fill_random_units",
    "goal_table",
    "inline",
    "is_in_order",
    "kernel",
    "minimise_quadratic",
    "misfit_after",
    "objective_of",
    "prepared",
    "project_weights",
    "random_below",
    "random_bits",
    "random_gaussian",
    "random_portfolios",
    "random_unit",
    "require_between",
    "require_whole",
    "risk_and_return",
    "tally_set",
    "variance_allowed",
]
