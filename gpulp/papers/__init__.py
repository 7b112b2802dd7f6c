"""The synthetic experiments of the five papers."""
