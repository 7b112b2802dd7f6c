"""A batch of catalogues: what every null yields and every study analyses."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gpulp.backend import Array, Arrays, Backend, Namespace
from gpulp.kernels.philox import Streams


@dataclass(frozen=True, kw_only=True)
class Catalogs:
    """One catalogue in each row, in order of time. NaN pads a shorter row.

    Attributes
    ----------
    days, magnitude : (rows, width)
    position : (3, rows, width), optional
        Epicentres, in km from the Earth's centre.
    redrawn : (rows,) int32, optional
        How many attempts were set aside before this one; see `draw_until_valid`.
    """

    days: Array
    magnitude: Array
    position: Array | None = None
    redrawn: Array | None = None

    @property
    def arrays(self) -> Arrays:
        """The fields that are there, by name."""
        return {name: array for name, array in vars(self).items() if array is not None}

    def on(self, backend: Backend) -> "Catalogs":
        """The same catalogues on a back end's device."""
        return Catalogs(**{name: backend.asarray(array) for name, array in self.arrays.items()})

    def count(self, xp: Namespace) -> Array:
        """(rows,) the number of events."""
        return (~xp.isnan(self.days)).sum(axis=1)


def padded(backend: Backend, count: Array, values: Array, width: int) -> Array:
    """(..., rows, width) from rows that lie end to end along the last axis of `values`."""
    rows = backend.xp.full((*values.shape[:-1], count.size, width), np.nan)
    real = backend.xp.arange(width) < count[:, None]
    # NumPy is several times faster with a mask alone than with a mask after a slice.
    for index in np.ndindex(values.shape[:-1]):
        rows[index][real] = values[index]
    return rows


def draw_until_valid(
    random: Streams,
    draw: Callable[[Streams, Array, int], tuple[Catalogs, Array]],
    *,
    attempts: int,
    min_width: int = 1,
) -> Catalogs:
    """Draw each row again until it is valid, as when a cascade must neither run away nor die out.

    ``draw(random, rows, attempt)`` gives catalogues for the `rows` that are still wanted, and which
    of them are valid. A row that fails every attempt has no events.
    """
    xp = random.backend.xp
    pending = xp.arange(random.rows)
    redrawn = xp.zeros(random.rows, dtype=np.int32)
    rounds = []
    width = min_width
    for attempt in range(attempts):
        drawn, valid = draw(random.take(pending).branch(f"attempt {attempt}"), pending, attempt)
        rounds.append((pending[valid], drawn.arrays, valid))
        width = max(width, int((drawn.count(xp) * valid).max()))
        pending = pending[~valid]
        redrawn[pending] += 1
        if pending.size == 0:
            break

    joined = {
        name: xp.full((*array.shape[:-2], random.rows, width), np.nan)
        for name, array in drawn.arrays.items()
    }
    for rows, arrays, valid in rounds:
        for name, array in arrays.items():
            joined[name][..., rows, : array.shape[-1]] = array[..., :width][..., valid, :]
    return replace(Catalogs(**joined), redrawn=redrawn)
