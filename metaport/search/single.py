"""What the search for one portfolio runs on, and with."""

from metaport.core.contracts.problem import Problem
from metaport.core.goals.goal import Goal
from metaport.core.registry.method import EvaluatorChoice, Method, OptimizerChoice, RepairChoice
from metaport.search.choosing import method_for, suited_to, thorough_budget
from metaport.search.reach import as_mean_variance


def searched_for(problem: Problem, goal: Goal) -> Problem:
    """A limit on volatility takes no notice of the problem's own risk."""
    return as_mean_variance(problem) if goal.kind == "max_volatility" else problem


def one_search(
    problem: Problem, goal: Goal, optimizer: OptimizerChoice | None, usual_solver: str,
    budget: int | None, repair: RepairChoice | None, evaluator: EvaluatorChoice | None,
) -> tuple[Problem, Method, int | None]:  # fmt: skip
    """The problem to search, the method and any budget. `usual_solver` needs a variance."""
    searched = searched_for(problem, goal)
    if not optimizer and budget is None:
        budget = thorough_budget(searched, is_one_point=True)
    optimizer = optimizer or suited_to(searched, usual_solver)
    return searched, method_for(searched, goal.kind, optimizer, repair, evaluator), budget
