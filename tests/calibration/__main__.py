"""Print each case's means, such as the share of its runs that were rejected;
name cases to run only those."""

import sys

from tests.calibration import all_cases, measure

for case in sys.argv[1:] or all_cases():
    table = measure(case)
    shares = ", ".join(f"{name} {table[name].mean():.3f}" for name in table.columns[1:])
    print(
        f"{case}: {len(table)} runs ({table.attrs['refused']} refused), median "
        f"{table['events'].median():.0f} events; {shares}",
        flush=True,
    )
