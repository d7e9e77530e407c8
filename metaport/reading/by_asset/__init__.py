"""Tables with one row an asset: a covariance, means, or bounds."""
