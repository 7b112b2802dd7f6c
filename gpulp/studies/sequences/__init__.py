"""Is any of many aftershock sequences log-periodic?"""

from gpulp.studies.common import spell_out_options
from gpulp.studies.sequences.study import sequences

spell_out_options(sequences)

__all__ = ["sequences"]
