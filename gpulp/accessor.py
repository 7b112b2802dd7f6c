"""`result.gpulp`: a study's result as a person reads it.

It is registered by the first use of a study or of `gpulp.open_result`, or by importing this module.
"""

import html
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from gpulp.errors import require, require_choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_RESULT = "This dataset is not the result of a finished study."


@xr.register_dataset_accessor("gpulp")
class ResultAccessor:
    """The tables and figures of a result. At a prompt or in a notebook it shows the verdict.

    Examples
    --------
    >>> result = gpulp.multifractal(np.random.default_rng(0).normal(size=256), realizations=19)
    >>> bool(result.gpulp.table("checks").loc["realizations", "passed"])
    True
    """

    def __init__(self, result: xr.Dataset) -> None:
        self._result = result

    def table(self, name: str = "parameters") -> pd.DataFrame:
        """A table of the report.

        Parameters
        ----------
        name : str
            "parameters" for the fitted ones with their errors, "checks", or the title of another.
            The first two are empty for a store that was written before 0.3.0.
        """
        attrs = self._result.attrs
        require("verdict" in attrs, _NO_RESULT)
        others = {table["title"]: table for table in attrs.get("tables", ())}
        require_choice("name", name, ["parameters", "checks", *others])
        if name == "parameters":
            columns = ["name", "value", "error", "units", "note"]
            rows = pd.DataFrame(attrs.get("fitted_parameters", []), columns=columns)
            return rows.astype({"value": float, "error": float}).set_index("name")
        if name == "checks":
            columns = ["name", "question", "passed", "p_value", "finding", "failure"]
            rows = pd.DataFrame(attrs.get("verdict_checks", []), columns=columns)
            return rows.astype({"p_value": float}).set_index("name")
        return pd.DataFrame(others[name]["rows"], columns=others[name]["columns"])

    def plot(self, name: str, ax: "Axes | None" = None) -> "Axes":
        """Draw a figure of the report into `ax`, or into a new one of pyplot's.

        A wrong `name` lists the right ones. See `gpulp.report.draw`.
        """
        from gpulp.report.page import opened, panels_of
        from gpulp.report.single import draw

        if ax is None:
            from matplotlib import pyplot

            require_choice("name", name, [panel.name for panel in panels_of(opened(self._result))])
            ax = pyplot.figure(layout="constrained").add_subplot()
        return draw(self._result, name, ax)

    def __repr__(self) -> str:
        attrs = self._result.attrs
        if "verdict" not in attrs:
            return _NO_RESULT
        lines = [attrs.get("title", "")]
        if "outcome" in attrs:
            lines.append(f"Outcome: {attrs['outcome']}")
        lines.append(f"Verdict: {attrs['verdict']}")
        for check in attrs.get("verdict_checks", ()):
            answer = "Yes." if check["passed"] else f"No. {check['finding']}"
            lines.append(f"Check: {check['question']} {answer}")
        lines += [f"Warning: {text}" for text in attrs.get("warnings", ())]
        return "\n".join(map(str, lines))

    def _repr_html_(self) -> str:
        if "verdict" not in self._result.attrs:
            return html.escape(_NO_RESULT)
        from gpulp.report.page import opening

        return opening(self._result.attrs)
