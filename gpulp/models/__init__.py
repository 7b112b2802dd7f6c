"""The models. Each has its equation, likelihood, fit and simulation in one place."""
