import numpy as np

from gpulp.backend import Array
from gpulp.kernels.neighbours import MAGNITUDE, REACH, Z


def largest_near(
    events: Array, centres: Array, first: Array, last: Array, side: float, out: Array
) -> None:
    """Try each centre against each event of its run, 2^18 pairs at a time."""
    count = np.maximum(last - first, 0)
    breaks = np.flatnonzero(np.diff(np.cumsum(count) // 2**18)) + 1
    for block in np.split(np.arange(count.size), breaks):
        centre = np.repeat(block, count[block])
        event = np.repeat(last[block] - np.cumsum(count[block]), count[block])
        event += np.arange(event.size)
        apart = np.abs(events[:MAGNITUDE, event] - centres[:REACH, centre])
        apart[:Z] = np.minimum(apart[:Z], side - apart[:Z])
        near = (apart**2).sum(axis=0) <= centres[REACH, centre] ** 2
        np.maximum.at(out, centre[near], events[MAGNITUDE, event[near]])
