"""Have interevent times long memory? Are they multifractal?"""

from gpulp.studies.multifractal.study import multifractal

__all__ = ["multifractal"]
