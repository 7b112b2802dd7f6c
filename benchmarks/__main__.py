"""`python -m benchmarks [NAME...]` runs all benchmarks, or those named."""

import sys
from importlib import import_module

from gpulp.errors import hushed

NAMES = ("lomb", "etas", "lppl", "wavelets", "catalog", "studies", "runner", "peak")

if __name__ == "__main__":
    with hushed():
        for name in sys.argv[1:] or NAMES:
            import_module(f"benchmarks.{name}").main()
