"""Stochastic scaling (Koyama, Motoya and Hara, 1999)."""

from gpulp.models.scaled_sums import Aftershocks, Intervals, cluster_weight, kappa

__all__ = ["Aftershocks", "Intervals", "cluster_weight", "kappa"]
