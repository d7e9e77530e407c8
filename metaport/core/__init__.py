"""The four contracts, the search loop, hooks and the registry. Imports nothing else here."""
