"""Does seismicity accelerate log-periodically before a main shock?"""

from gpulp.studies.common import spell_out_options
from gpulp.studies.precursors.study import precursors

spell_out_options(precursors)

__all__ = ["precursors"]
