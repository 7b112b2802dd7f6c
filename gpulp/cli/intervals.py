"""`gpulp intervals`."""

from typing import Annotated

from gpulp.cli.options import option
from gpulp.cli.study import study_command


def _options(
    null: Annotated[
        str | None, option("What the p-value tests: a law, or etas; exponential by default.")
    ] = None,
    laws: Annotated[
        str | None, option("Some of exponential,weibull,gamma,lognormal,power_law,scaled_sum.")
    ] = None,
    classes: Annotated[int | None, option("Terms of the scaled sum; 16 by default.")] = None,
    band_width: Annotated[float | None, option("Of the magnitude bands; 0.5 by default.")] = None,
    decluster: Annotated[
        str | None, option("First decluster: reasenberg, gardner-knopoff or stochastic.")
    ] = None,
    ladder: Annotated[
        bool | None, option("Test against ETAS too; on by default.", "--ladder/--no-ladder")
    ] = None,
) -> None:
    """Which law do the interevent times follow?"""


intervals = study_command("intervals", _options)
