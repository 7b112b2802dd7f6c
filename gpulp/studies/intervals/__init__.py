"""Which law do interevent times follow?"""

from gpulp.studies.common import spell_out_options
from gpulp.studies.intervals.study import intervals

spell_out_options(intervals)

__all__ = ["intervals"]
