"""The four contracts that plugins follow: Problem, Optimizer, Repair and Evaluator."""
