"""`gpulp simulate`. A model's options and their help come from its Python function."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from gpulp.cli.console import out
from gpulp.cli.options import given, option, with_options
from gpulp.cli.study import Overwrite
from gpulp.errors import require, require_choice

MODELS = (
    "omori",
    "etas",
    "precursors",
    "scaled-sum",
    "scaled-intervals",
    "poisson",
    "fault",
    "staircase",
    "fbm",
    "shuffled",
    "iaaft",
)
SETTINGS = {
    "context_settings": {"allow_extra_args": True, "ignore_unknown_options": True},
    "add_help_option": False,
}


def simulate(context: typer.Context) -> None:
    """Write a synthetic catalogue as CSV, or an ensemble as Zarr."""
    model, *rest = context.args or ["--help"]
    if model == "--help":
        out.print(f"Usage: gpulp simulate MODEL [OPTIONS]\n\n{simulate.__doc__}\n")
        out.print(
            f"Models: {', '.join(MODELS)}.\n`gpulp simulate MODEL --help` lists a model's options."
        )
        return
    name = model.replace("_", "-")
    require_choice("MODEL", name, MODELS)
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(command_for(name))
    app(rest, prog_name=f"gpulp simulate {name}")


def command_for(name: str) -> Callable[..., None]:
    """The command of one model."""
    import gpulp

    function = getattr(gpulp.simulate, name.replace("-", "_"))

    @with_options(options=_options_of(function))
    def command(
        options: dict[str, Any],
        output: Annotated[
            str | None, option("A .csv file, or a .zarr store.", "-o", "--output")
        ] = None,
        overwrite: Overwrite = None,
    ) -> None:
        from gpulp.catalog.io.series import read_series
        from gpulp.ensemble.saving import require_savable, save_simulation

        runs = options.get("realizations", 1)
        output = output or f"{name}.{'csv' if runs == 1 else 'zarr'}"
        require_savable(output, runs, overwrite=bool(overwrite))
        if "history" in options:
            options["history"] = gpulp.read_catalog(options["history"])
        if "series" in inspect.signature(function).parameters:
            require(
                "series" in options, f"{name} needs --series FILE, with one number on each line."
            )
            options["series"] = read_series(options["series"])
            require(options["series"] is not None, "--series must have one number on each line.")
        out.print(save_simulation(function(**given(**options)), output, overwrite=bool(overwrite)))

    command.__doc__ = inspect.getdoc(function).split("\nParameters")[0]  # type: ignore[union-attr]
    return command


def _options_of(function: Callable[..., Any]) -> Callable[..., None]:
    """A function whose signature holds the model's parameters as Typer options."""
    section = (
        (inspect.getdoc(function) or "").partition("----------\n")[2].partition("\nReturns")[0]
    )
    words = {
        name: " ".join(text.split())
        for names, text in re.findall(
            r"^(\w[\w, ]*?)(?: :.*)?\n((?:    .*\n)*)", section, re.MULTILINE
        )
        for name in names.split(", ")
    }
    parameters = []
    for name, parameter in inspect.signature(function).parameters.items():
        kinds = get_args(parameter.annotation) or (parameter.annotation,)
        kind: Any = next((k for k in kinds if k in (int, float, str)), str)
        kind = Path if name in ("history", "series") else kind
        flags = ["-n"] * (name == "realizations") + [f"--{name.replace('_', '-')}"]
        default = (
            ""
            if parameter.default in (None, parameter.empty)
            else f" Default: {parameter.default}."
        )
        annotation = Annotated[kind | None, option(words.get(name, "") + default, *flags)]
        parameters.append(
            inspect.Parameter(name, parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        )

    def options() -> None: ...

    options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return options
