"""Repairs. Each works on plain arrays, without a problem or an optimizer."""
