"""The projection under limits on groups and turnover.

For one set of assets, each nearest weight is its value plus a shift, clipped to its bounds
(`shifts`). `newton` finds the shifts quickly in most cases, and `bracketing` in all. `nearer` looks
for a better set.
"""
