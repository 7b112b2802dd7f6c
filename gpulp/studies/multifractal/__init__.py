"""Have interevent times long memory? Are they multifractal?"""

from gpulp.studies.common import spell_out_options
from gpulp.studies.multifractal.study import multifractal

spell_out_options(multifractal)

__all__ = ["multifractal"]
