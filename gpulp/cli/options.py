"""Groups of options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

Command = Callable[..., None]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]


def option(help: str, *names: str, panel: str | None = None, **more: Any) -> Any:
    """An option whose default is the Python function's, and so is told in `help`."""
    return typer.Option(*names, help=help, rich_help_panel=panel, show_default=False, **more)


def with_options(**groups: Command | tuple[Command, ...]) -> Callable[[Command], Command]:
    """Add groups of options to a command.

    A group is one or more functions whose parameters are Typer options. The command receives each
    as one keyword argument: a dictionary of the options that were given. The others are left
    out, so that the defaults of the Python function are the only ones.
    """
    members = {
        name: {
            key: parameter
            for part in (group if isinstance(group, tuple) else [group])
            for key, parameter in inspect.signature(part).parameters.items()
        }
        for name, group in groups.items()
    }

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathered(**values: Any) -> None:
            bundles = {
                name: given(**{option: values.pop(option) for option in options})
                for name, options in members.items()
            }
            command(**values, **bundles)

        own = [p for p in inspect.signature(command).parameters.values() if p.name not in groups]
        shared = [p for options in members.values() for p in options.values()]
        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in own + shared]
        gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        gathered.__annotations__ = {p.name: p.annotation for p in parameters}
        return gathered

    return decorate


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set."""
    return {name: value for name, value in options.items() if value is not None}
