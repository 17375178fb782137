"""What every step shares: errors, estimates, curves and data sets."""
