"""The one edge between users' arrays and the (rows, points) arrays that the analyses work on.

`values` turns what was given into numbers, `axes` finds the dimension to work along, `inputs` lines
the arrays up, and `rows` runs an analysis over all their other dimensions and labels its results.
"""

from gpulp.analysis.edge.inputs import rows_of
from gpulp.analysis.edge.rows import Rows

__all__ = ["Rows", "rows_of"]
