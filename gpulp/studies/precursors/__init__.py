"""Does seismicity accelerate log-periodically before a main shock?"""

from gpulp.studies.precursors.study import precursors

__all__ = ["precursors"]
