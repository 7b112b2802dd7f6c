"""Which law do interevent times follow?"""

from gpulp.studies.intervals.study import intervals

__all__ = ["intervals"]
