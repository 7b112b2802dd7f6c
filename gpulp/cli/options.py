"""Groups of options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from inspect import Parameter
from typing import Annotated

import typer

Command = Callable[..., None]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]


def option(help: str, *names: str, panel: str | None = None, metavar: str | None = None) -> object:
    """An option whose default is the Python function's, and so is told in `help`."""
    return typer.Option(
        *names, help=help, rich_help_panel=panel, show_default=False, metavar=metavar
    )


def null_option(default: str, *examples: str) -> object:
    """`--null`. The study alone knows all its nulls, and names them when it refuses one."""
    return option(f"{default} (the default), {', '.join(examples)}, ...; a wrong name lists all.")


def options_of(*functions: Command) -> list[Parameter]:
    """The parameters of functions that do nothing but declare Typer options."""
    return [p for function in functions for p in inspect.signature(function).parameters.values()]


def with_options(**groups: list[Parameter]) -> Callable[[Command], Command]:
    """Add groups of options to a command.

    The command receives each group as one keyword argument: a dictionary of the options that were
    given. The others are left out, so that the defaults of the Python function are the only ones.
    """

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathered(**values: object) -> None:
            bundles = {
                name: {p.name: value for p in options if (value := values.pop(p.name)) is not None}
                for name, options in groups.items()
            }
            command(**values, **bundles)

        own = [p for p in inspect.signature(command).parameters.values() if p.name not in groups]
        shared = [p for options in groups.values() for p in options]
        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in own + shared]
        gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        gathered.__annotations__ = {p.name: p.annotation for p in parameters}
        return gathered

    return decorate
