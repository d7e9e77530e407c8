"""Markets: the value itself, OR-Library, the demo market, and readers of users' files."""
