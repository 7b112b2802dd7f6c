"""Fitted parameters with their errors, as a result holds and shows them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import xarray as xr

from gpulp.labels import Label


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A fitted parameter: a row of the table that the report opens with.

    Attributes
    ----------
    name : str
        The result gains the variables `name` and ``name_error``, such as ``omori_p`` and
        ``omori_p_error``. One that it has already is left as it is.
    label : Label
        Its `long_name` is what the table calls it, such as "Omori's p"; with its units.
    value : float
    error : float, optional
        The standard error.
    note : str, optional
        Such as "given", "on its bound", or an interval.

    Examples
    --------
    >>> str(gpulp.Estimate(name="b", label=gpulp.Label("b-value"), value=1.0234, error=0.031))
    '1.023 ± 0.031'
    """

    name: str
    label: Label
    value: float
    error: float = math.nan
    note: str = ""

    def __str__(self) -> str:
        """Such as "1.162 ± 0.031"."""
        return with_error(self.value, self.error)

    @property
    def row(self) -> dict[str, object]:
        """As ``summary["estimates"]`` lists it."""
        return {
            "name": self.name,
            "parameter": self.label.long_name,
            "value": float(self.value),
            "error": float(self.error),
            "units": self.label.units,
            "note": self.note,
        }


def with_error(value: float | None, error: float | None) -> str:
    """A value that ends at the second digit of its error; the value alone if that is unknown."""
    if value is None or math.isnan(value):
        return "undetermined"
    if error is None or math.isnan(error):
        return f"{value:.4g}"
    if not 1e-6 < error < 1e6:
        return f"{value:.4g} ± {error:.2g}"
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:z.{decimals}f} ± {error:.{decimals}f}"


def with_estimates(result: xr.Dataset, estimates: Sequence[Estimate]) -> xr.Dataset:
    """Add each value and error as a variable, unless the result has it."""
    variables = {}
    for estimate in estimates:
        long_name, units = estimate.label.long_name, estimate.label.units
        error = Label(f"standard error of {long_name}", units)
        variables[estimate.name] = Label(long_name, units)(float(estimate.value))
        variables[f"{estimate.name}_error"] = error(float(estimate.error))
    return result.assign({name: value for name, value in variables.items() if name not in result})
