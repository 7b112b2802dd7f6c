"""`python -m benchmarks [NAME...]` runs all benchmarks, or those named."""

import logging
import sys
from importlib import import_module

NAMES = ("lomb", "etas", "lppl", "wavelets", "catalog", "studies", "runner", "peak")

if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for name in sys.argv[1:] or NAMES:
        import_module(f"benchmarks.{name}").main()
