"""`gpulp aftershocks`."""

import functools
from typing import Annotated, Any

from gpulp.cli.catalog_options import Files, reading, selecting
from gpulp.cli.options import Json, option, with_options
from gpulp.cli.study import conduct, default_store, running

_paper = functools.partial(option, panel="Analyses of Huang et al. (2000)")


def method_options(
    start: Annotated[
        float | None, option("Start of the window, in days after the main shock.")
    ] = None,
    end: Annotated[float | None, option("End of the window, in days.")] = None,
    null: Annotated[str | None, option("etas (the default) or omori.")] = None,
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
    """The options that only a single sequence has."""


@with_options(one=_one_sequence, test=method_options, select=selecting, read=reading, run=running)
def aftershocks(
    files: Files,
    one: dict[str, Any],
    test: dict[str, Any],
    select: dict[str, Any],
    read: dict[str, Any],
    run: dict[str, Any],
    as_json: Json = False,
) -> None:
    """Is an aftershock sequence log-periodic?

    What is not given is chosen from the data and printed. --radius is about the main shock.
    """
    import gpulp

    catalog = gpulp.read_catalog(files, **read)
    study = functools.partial(gpulp.aftershocks, catalog, **one, **test, **select)
    conduct(study, name=default_store(files, "aftershocks"), run=run, as_json=as_json)
