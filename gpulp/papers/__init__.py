"""The published experiments, each a few calls of the floors below."""

from dataclasses import dataclass

from gpulp.errors import log, require_choice
from gpulp.papers import (
    enescu2006,
    helmstetter2003,
    huang2000_aftershocks,
    huang2000_precursors,
    koyama1999,
)
from gpulp.papers.claims import Claim, Plot, Setting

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


def reproduce(paper: str | None, setting: Setting) -> dict[str, Reproduction]:
    """Run the experiments of one of `PAPERS`, or of all."""
    if paper is not None:
        require_choice("PAPER", paper, PAPERS)
    found = {}
    for name in PAPERS if paper is None else [paper]:
        log.info("Repeating %s.", PAPERS[name].TITLE)
        items = list(PAPERS[name].experiments(setting))
        claims = [x for x in items if isinstance(x, Claim)]
        plots = [x for x in items if isinstance(x, Plot)]
        found[name] = Reproduction(PAPERS[name].TITLE, claims, plots)
    return found
