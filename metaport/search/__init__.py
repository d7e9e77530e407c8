"""One search for some goals: what each kind of goal needs, the method, and the outcome."""
