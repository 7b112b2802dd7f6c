"""`gpulp simulate`. A model's options are the arguments of its Python function."""

import inspect
from pathlib import Path
from typing import Annotated, get_args

import typer

import gpulp
from gpulp.cli.console import out
from gpulp.cli.options import Command, option, with_options
from gpulp.cli.study import Overwrite
from gpulp.errors import require, require_choice

_PYTHON_ONLY = ("realization", "padded", "from_fit", "chunks", "on_device")
MODELS = [name.replace("_", "-") for name in gpulp.simulate.__all__ if name not in _PYTHON_ONLY]
SETTINGS = {
    "context_settings": {"allow_extra_args": True, "ignore_unknown_options": True},
    "add_help_option": False,
}


def simulate(context: typer.Context) -> None:
    """Write a synthetic catalogue as CSV, or an ensemble as Zarr."""
    model, *rest = context.args or ["--help"]
    if model == "--help":
        out.print(f"Usage: gpulp simulate MODEL [OPTIONS]\n\n{simulate.__doc__}\n")
        out.print(f"Models: {', '.join(MODELS)}.")
        out.print("`gpulp simulate MODEL --help` lists a model's options.")
        return
    name = model.replace("_", "-")
    require_choice("MODEL", name, MODELS)
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command()(command_for(name))
    app(rest, prog_name=f"gpulp simulate {name}")


def command_for(name: str) -> Command:
    """The command of one model."""
    function = getattr(gpulp.simulate, name.replace("-", "_"))
    parameters = inspect.signature(function, eval_str=True).parameters

    @with_options(
        options=[_as_option(p) for p in parameters.values() if p.name not in _PYTHON_ONLY]
    )
    def command(
        options: dict[str, object],
        output: Annotated[
            str | None, option("A .csv file, or a .zarr store.", "-o", "--output")
        ] = None,
        overwrite: Overwrite = None,
    ) -> None:
        from gpulp.catalog.io.series import read_series
        from gpulp.ensemble.saving import require_savable, save_simulation

        is_single = options.get("realizations", 1) == 1
        output = output or f"{name}.{'csv' if is_single else 'zarr'}"
        require_savable(output, is_single=is_single, overwrite=bool(overwrite))
        if "history" in options:
            options["history"] = gpulp.read_catalog(options["history"])
        if "series" in parameters:
            require(
                "series" in options, f"{name} needs --series FILE, with one number on each line."
            )
            options["series"] = read_series(Path(str(options["series"])))
            require(options["series"] is not None, "--series must have one number on each line.")
        out.print(save_simulation(function(**options), output, overwrite=bool(overwrite)))

    # The help is the function's own, whole; \b keeps the lines of a paragraph as they are.
    command.__doc__ = inspect.cleandoc(function.__doc__).replace("\n\n", "\n\n\b\n")
    return command


def _as_option(parameter: inspect.Parameter) -> inspect.Parameter:
    """Numbers and switches are read as such; the function itself reads any other text."""
    kinds = set(get_args(parameter.annotation) or [parameter.annotation]) - {type(None)}
    kind = kinds.pop() if kinds in ({int}, {float}, {bool}) else str
    flags = ["-n", "--realizations"] if parameter.name == "realizations" else []
    flags = flags or [f"--{parameter.name.replace('_', '-')}"] * (kind is not bool)
    has_default = parameter.default not in (None, parameter.empty)
    words = option(f"{parameter.default} by default." if has_default else "", *flags)
    return parameter.replace(annotation=Annotated[kind | None, words], default=None)
