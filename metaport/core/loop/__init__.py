"""Ask, repair, evaluate, record, tell. `stepping` is the loop itself."""
