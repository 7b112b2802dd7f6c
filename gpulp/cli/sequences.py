"""`gpulp sequences`."""

from typing import Annotated

from gpulp.cli.aftershocks import method_options
from gpulp.cli.options import option
from gpulp.cli.study import study_command


def _options(
    mainshock_magnitude: Annotated[
        float | None, option("Search for main shocks from this size up.")
    ] = None,
    min_events: Annotated[int | None, option("Leave out smaller sequences; 50 by default.")] = None,
    max_sequences: Annotated[int | None, option("The most to test; all by default.")] = None,
    detection_limit: Annotated[
        bool | None, option("Find the weakest modulation that would show.")
    ] = None,
) -> None:
    """Is any of many aftershock sequences log-periodic?

    One file is searched for main shocks. Of several, each gives its largest event's sequence.
    """


sequences = study_command("sequences", _options, method_options)
