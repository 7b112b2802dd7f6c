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
    catalog: Annotated[
        str | None,
        option(
            "A regional catalogue, such as Southern California's, for Table 1 and Figures 38 to 41 "
            "of the aftershocks paper.",
            "--catalog",
        ),
    ] = None,
    output: Annotated[
        Path, option("The report; reproduce.html by default.", "-o", "--output")
    ] = Path("reproduce.html"),
    seed: Seed = None,
    backend: BackendName = None,
    overwrite: Overwrite = None,
    as_json: Json = False,
) -> None:
    """Repeat the experiments of the five papers, and compare the numbers.

    Each claim says whether gpulp is right, by theory or an independent program, and whether the
    paper is confirmed, corrected or cannot be checked. The exit status is 1 if gpulp is wrong.
    """
    from gpulp import papers
    from gpulp.report import reproduction
    from gpulp.report.page import require_replaceable

    require_replaceable(output, overwrite=bool(overwrite))
    setting = papers.Setting.of(backend or "auto", seed or 0, quick, catalog)
    found = papers.reproduce(paper, setting)
    reproduction.write(output, found, setting)
    claims = [(name, claim) for name, one in found.items() for claim in one.claims]
    if as_json:
        rows = [{"source": name, **claim.record()} for name, claim in claims]
        tables = [vars(table) for one in found.values() for table in one.tables]
        print_json({"claims": rows, "tables": tables, "report": str(output)})
    else:
        for one in found.values():
            out.print(one.title, style="bold")
            print_table(
                reproduction.COLUMNS, [reproduction.row(claim)[:-1] for claim in one.claims]
            )
            for table in one.tables:
                out.print(table.title, style="bold")
                print_table(table.columns, table.rows)
        out.print(f"{reproduction.verdict(found)} Saved {output}.")
    if not all(claim.holds for _, claim in claims):
        raise typer.Exit(1)
