"""`python -m tests.nulls [--check PATTERN]... [--study PATTERN]... [--write]`

Prints each row whose names fit the patterns, such as "ABAB*". With --write, it replaces its like in docs/nulls.csv, and
docs/methods.md sums that file up anew. It exits with status 1 if a row misses a bound.
"""

import argparse
import sys
from fnmatch import fnmatchcase

from threadpoolctl import threadpool_limits

from . import table
from .counting import counts
from .rows import ROWS


def _fits(name, patterns):
    return any(fnmatchcase(name, pattern) for pattern in patterns or "*")


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--check", action="append")
    parser.add_argument("--study", action="append")
    parser.add_argument("--write", action="store_true")
    options, has_missed = parser.parse_args(), False
    chosen = [(check, study) for check, study in ROWS if _fits(check, options.check) and _fits(study, options.study)]
    if not chosen:
        parser.error("No row has such names. docs/nulls.csv lists them.")
    for check, study in chosen:
        row = table.judged(check, study, counts(ROWS[check, study]))
        print("; ".join(f"{name}: {value}" for name, value in row.items() if value is not None), flush=True)
        has_missed |= row["outcome"] == table.MISSES
        if options.write:
            table.merge(row)
    return int(has_missed)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
