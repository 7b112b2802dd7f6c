"""`gpulp multifractal`."""

from typing import Annotated

from gpulp.cli.options import null_option, option
from gpulp.cli.study import study_command


def _options(
    null: Annotated[str | None, null_option("shuffled", "iaaft", "poisson", "etas")] = None,
    decluster: Annotated[
        str | None, option("First decluster: reasenberg, gardner-knopoff or stochastic.")
    ] = None,
    q: Annotated[
        str | None, option("The moments; -2 to 4 by default.", "--q", metavar="Q,Q,...")
    ] = None,
    fit_scales: Annotated[
        str | None, option("The scaling range, in events.", metavar="LOW,HIGH")
    ] = None,
    wavelet: Annotated[str | None, option("dog2 (the default), dog3, ...")] = None,
    integrated: Annotated[
        bool | None, option("A plain series is a running sum already.", "--integrated")
    ] = None,
    ladder: Annotated[
        bool | None, option("Test against ETAS too; on by default.", "--ladder/--no-ladder")
    ] = None,
) -> None:
    """Have the interevent times long memory, and are they multifractal?

    A file with one column of numbers is taken as a plain series.
    """


multifractal = study_command("multifractal", _options)
