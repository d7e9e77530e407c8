"""Tables with one row a date: `layouts` finds the values, and `alignment` makes them returns."""
