"""Is an aftershock sequence log-periodic?"""

from gpulp.studies.aftershocks.study import aftershocks

__all__ = ["aftershocks"]
