"""Is an aftershock sequence log-periodic?"""

from gpulp.studies.aftershocks.study import aftershocks
from gpulp.studies.common import spell_out_options

spell_out_options(aftershocks)

__all__ = ["aftershocks"]
