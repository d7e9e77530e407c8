"""From weights to whole shares: the nearest counts that the capital pays for."""
