"""Figures and the HTML page, drawn from a result dataset alone."""

from gpulp.report.page import figures, write_report
from gpulp.report.single import draw

__all__ = ["draw", "figures", "write_report"]
