"""Walks forward over a history.

`calendar` says when to rebalance and among which assets, `deciding` chooses from one window, and
`running` shares that work out. `accounts` turns the decisions into returns.
"""
