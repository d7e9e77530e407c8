"""What weighing and ranking need under limits on groups, a limit on turnover, or costs."""
