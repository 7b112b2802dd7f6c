"""`gpulp aftershocks`."""

import functools
from typing import Annotated

from gpulp.cli.options import null_option, option
from gpulp.cli.study import study_command

_paper = functools.partial(option, panel="Analyses of Huang et al. (2000)")


def method_options(
    start: Annotated[
        float | None, option("Start of the window, in days after the main shock.")
    ] = None,
    end: Annotated[float | None, option("End of the window, in days.")] = None,
    null: Annotated[str | None, null_option("etas", "omori")] = None,
    omega: Annotated[
        str | None, option("Log-frequencies to search; 3,20 by default.", metavar="LOW,HIGH")
    ] = None,
    trend: Annotated[
        str | None, _paper("Of the cumulative curve: likelihood or least-squares.")
    ] = None,
    peaks: Annotated[int | None, _paper("How many of the highest peaks to report.")] = None,
    window_events: Annotated[int | None, _paper("Local p in windows of this many events.")] = None,
    window_days: Annotated[float | None, _paper("Local p in windows of this duration.")] = None,
    approximate: Annotated[
        bool | None, _paper("Expand the local p about 1.", "--approximate")
    ] = None,
) -> None:
    """The options of the test, for one sequence or for many."""


def _one_sequence(
    mainshock: Annotated[
        str | None, option("Its event id or time; the largest event by default.")
    ] = None,
    cutoffs: Annotated[
        str | None, option("Also search magnitude cutoffs: auto, or a list such as 3,3.5,4.")
    ] = None,
    detection_limit: Annotated[
        bool | None, option("Find the weakest modulation that would show.")
    ] = None,
    cosine_fit: Annotated[
        bool | None, _paper("The gain in fit from a cosine.", "--cosine-fit")
    ] = None,
    log_derivative: Annotated[int | None, _paper("dN / d ln t across this many events.")] = None,
    window_scan: Annotated[
        bool | None, _paper("Peak frequency against window size.", "--window-scan")
    ] = None,
) -> None:
    """Is an aftershock sequence log-periodic?

    What is not given is chosen from the data and printed. --radius is about the main shock.
    """


aftershocks = study_command("aftershocks", _one_sequence, method_options)
