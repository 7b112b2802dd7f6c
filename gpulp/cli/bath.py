"""`gpulp bath`."""

import functools
from typing import Annotated

from gpulp.cli.options import null_option, option
from gpulp.cli.study import study_command

_etas = functools.partial(option, panel="ETAS; what is not given is estimated")
_window = functools.partial(option, panel="Windows of Helmstetter and Sornette (2003)")


def _options(
    mainshock_magnitude: Annotated[float | None, option("The smallest main shock.")] = None,
    null: Annotated[str | None, null_option("etas")] = None,
    scan: Annotated[bool | None, option("Scan α and the branching ratio; on by default.")] = None,
    branching_ratio: Annotated[float | None, _etas("Within the catalogue's duration.")] = None,
    alpha: Annotated[float | None, _etas("The productivity exponent, base 10.")] = None,
    b: Annotated[float | None, _etas("Without it, magnitudes are resampled.", "--b")] = None,
    c: Annotated[float | None, _etas("Omori's c, in days.", "--c")] = None,
    p: Annotated[float | None, _etas("Omori's p.", "--p")] = None,
    spatial_exponent: Annotated[float | None, _etas("Of the decay with distance.")] = None,
    cluster_size: Annotated[float | None, _etas("In km, over 10^(M/2).")] = None,
    isolation_radius: Annotated[
        float | None, _window("No larger event within this; 100 km.")
    ] = None,
    isolation_days: Annotated[float | None, _window("... this long before; 100 days.")] = None,
    window_radius: Annotated[float | None, _window("For aftershocks of an M 5; 11.6 km.")] = None,
    window_days: Annotated[float | None, _window("For aftershocks of an M 5; 3.33 days.")] = None,
    radius_exponent: Annotated[float | None, _window("Decades per unit of magnitude; 0.4.")] = None,
    days_exponent: Annotated[float | None, _window("Decades per unit of magnitude; 2/3.")] = None,
) -> None:
    """Does ETAS explain the gap between main shocks and their largest aftershocks?"""


bath = study_command("bath", _options)
