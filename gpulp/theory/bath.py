"""The gap between a main shock and its largest aftershock (Helmstetter and Sornette, 2003)."""

from gpulp.models.bath import Cascade, mean_largest, order_statistics_gap, subset_gap

__all__ = ["Cascade", "mean_largest", "order_statistics_gap", "subset_gap"]
