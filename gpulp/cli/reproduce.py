"""`gpulp reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from gpulp.cli.console import out, print_json, print_table
from gpulp.cli.options import Json, option
from gpulp.cli.study import BackendName, Overwrite, Seed


def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(help="aftershocks, precursors, wavelets, scaling or bath; all by default."),
    ] = None,
    quick: Annotated[
        bool, option("Fewer realizations, with tolerances to match.", "--quick")
    ] = False,
    output: Annotated[
        Path, option("The report; reproduce.html by default.", "-o", "--output")
    ] = Path("reproduce.html"),
    seed: Seed = None,
    backend: BackendName = None,
    overwrite: Overwrite = None,
    as_json: Json = False,
) -> None:
    """Repeat the synthetic experiments of the five papers, and compare the numbers.

    The exit status is 1 if a value is not where theory or an independent program puts it.
    """
    from gpulp import papers
    from gpulp.report import reproduction
    from gpulp.report.page import require_replaceable

    require_replaceable(output, overwrite=bool(overwrite))
    setting = papers.Setting.of(backend or "auto", seed or 0, quick)
    found = papers.reproduce(paper, setting)
    reproduction.write(output, found, setting)
    claims = [(name, claim) for name, one in found.items() for claim in one.claims]
    if as_json:
        rows = [{"source": name, **vars(claim), "holds": claim.holds} for name, claim in claims]
        print_json({"claims": rows, "report": str(output)})
    else:
        for one in found.values():
            out.print(one.title, style="bold")
            print_table(
                reproduction.COLUMNS, [reproduction.row(claim)[:-1] for claim in one.claims]
            )
        out.print(f"{reproduction.verdict(found)} Saved {output}.")
    if not all(claim.holds for _, claim in claims):
        raise typer.Exit(1)
