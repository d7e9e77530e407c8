"""Studies: plan them, run them, store them, and measure what they found."""
