"""The steady ETAS null, as the multifractal study calls it."""

from collections.abc import Callable

import numpy as np

from gpulp.backend import Array, Backend
from gpulp.kernels.philox import Streams
from gpulp.models.nulls import Observation, steady_etas


class SteadyEtas:
    @staticmethod
    def fitted(
        backend: Backend, days: np.ndarray, magnitude: np.ndarray
    ) -> Callable[[Streams], tuple[Array]]:
        null = steady_etas.SteadyEtas.fit(backend, Observation(days=days, magnitude=magnitude))
        return lambda random: (null.simulate(random).days,)
