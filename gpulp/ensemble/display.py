"""A result's verdict, at the top of what a prompt or a notebook shows.

Results are plain datasets. A subclass could show its own text, but xarray's tests of equality
compare types, so a result would no longer equal its own store. Instead xarray's two methods are
wrapped, once. They are unchanged for every dataset that is not a study's result.
"""

import functools
import html
from collections.abc import Callable

import xarray as xr

Show = Callable[[xr.Dataset], str]


def show_verdicts() -> None:
    """Wrap the methods."""
    for name, heading in (("__repr__", _as_text), ("_repr_html_", _as_html)):
        method = getattr(xr.Dataset, name)
        if not hasattr(method, "shows_verdict"):
            setattr(xr.Dataset, name, _headed(method, heading))


def _headed(method: Show, heading: Callable[[str, list[str]], str]) -> Show:
    @functools.wraps(method)
    def show(self: xr.Dataset) -> str:
        is_result = {"verdict", "study", "gpulp_version"} <= self.attrs.keys()
        is_inside_html = (
            method.__name__ != "__repr__" and xr.get_options()["display_style"] == "text"
        )
        if not is_result or is_inside_html:
            return method(self)
        warnings = self.attrs.get("warnings")
        cautions = [f"Warning: {text}" for text in warnings] if isinstance(warnings, list) else []
        return heading(str(self.attrs["verdict"]), cautions) + method(self)

    show.shows_verdict = True  # type: ignore[attr-defined]
    return show


def _as_text(verdict: str, cautions: list[str]) -> str:
    return "\n".join([verdict, *cautions, "", ""])


def _as_html(verdict: str, cautions: list[str]) -> str:
    lines = "".join(f"<p>{html.escape(text)}</p>" for text in cautions)
    return f"<p><strong>{html.escape(verdict, quote=False)}</strong></p>{lines}"
