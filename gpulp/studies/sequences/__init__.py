"""Is any of many aftershock sequences log-periodic?"""

from gpulp.studies.sequences.study import sequences

__all__ = ["sequences"]
