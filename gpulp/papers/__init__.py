"""The published experiments, each a few calls of the floors below."""

from dataclasses import dataclass

from gpulp.errors import log, require, require_choice
from gpulp.papers import (
    enescu2006,
    helmstetter2003,
    huang2000_aftershocks,
    huang2000_precursors,
    koyama1999,
)
from gpulp.papers.claims import Claim, Plot, Setting, Table

PAPERS = {
    "aftershocks": huang2000_aftershocks,
    "precursors": huang2000_precursors,
    "wavelets": enescu2006,
    "scaling": koyama1999,
    "bath": helmstetter2003,
}


@dataclass(frozen=True)
class Reproduction:
    """What the experiments of one paper gave."""

    title: str
    claims: list[Claim]
    plots: list[Plot]
    tables: list[Table]


def reproduce(paper: str | None, setting: Setting) -> dict[str, Reproduction]:
    """Run the experiments of one of `PAPERS`, or of all."""
    if paper is not None:
        require_choice("PAPER", paper, PAPERS)
    require(
        setting.catalog is None or paper in (None, "aftershocks"),
        f"Only the aftershocks paper uses a catalogue. Leave out --catalog for {paper}.",
    )
    found = {}
    for name in PAPERS if paper is None else [paper]:
        log.info("Repeating %s.", PAPERS[name].TITLE)
        items = list(PAPERS[name].experiments(setting))
        claims = [x for x in items if isinstance(x, Claim)]
        plots = [x for x in items if isinstance(x, Plot)]
        tables = [x for x in items if isinstance(x, Table)]
        found[name] = Reproduction(PAPERS[name].TITLE, claims, plots, tables)
    return found
