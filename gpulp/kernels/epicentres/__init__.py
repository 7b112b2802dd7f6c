"""Where the events of a cascade lie."""

from gpulp.backend import Array
from gpulp.kernels import form
from gpulp.kernels.branching import Cascades
from gpulp.kernels.philox import Streams


def epicentres(
    random: Streams,
    events: Cascades,
    seeds: Array,
    *,
    spatial_exponent: float,
    cluster_size: float = 0.01,
    radius: float = 0.0,
) -> Array:
    """Place each child around its parent, as in Helmstetter and Sornette (2003).

    The distance r has the density μ d^μ / (r + d)^(1 + μ), where μ is `spatial_exponent` and
    d = `cluster_size` × 10^(m / 2) km for a parent of magnitude m. `seeds` (axes, rows, width) are
    x and y in km on a plane, or unit vectors on a sphere of `radius` km. Returns (axes, events).
    """
    place = form(random.backend, __name__).place
    return place(random, events, seeds, spatial_exponent, cluster_size, radius)
