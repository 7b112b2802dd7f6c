"""Figures and the HTML page, drawn from a result dataset alone."""

from gpulp.report.page import figures, write_report

__all__ = ["figures", "write_report"]
