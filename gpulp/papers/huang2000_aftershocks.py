"""Log-periodicity that the analysis of aftershocks makes by itself."""

from gpulp.papers import huang2000_california, huang2000_cumulative, huang2000_local
from gpulp.papers.claims import Findings, Setting

TITLE = "Huang et al. (2000), on aftershocks"


def experiments(setting: Setting) -> Findings:
    """Real sequences if there is a catalogue; then the cumulative curve, and the local exponent."""
    # The catalogue comes first, so that a fault in it is reported at once.
    if setting.catalog is not None:
        yield from huang2000_california.experiments(setting, setting.catalog)
    yield from huang2000_cumulative.experiments(setting)
    yield from huang2000_local.experiments(setting)
