"""The projection under limits on groups and turnover: `weights` for one set, `nearer` sets."""
