"""Mean-variance, its evaluators, and its frontier without constraints."""
