"""Least squares for the log-periodic power law."""
