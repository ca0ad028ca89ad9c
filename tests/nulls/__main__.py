"""`python -m tests.nulls [--check NAME]... [--study NAME]... [--draws N] [--write]`

Prints a row for each check and study. With --write, the rows replace their like in docs/methods.md. It exits with
status 1 if a row has over 7.5 % false alarms or under 92 % coverage, or misses a planted effect half the time.
"""

import argparse
import sys

from threadpoolctl import threadpool_limits

from tests.helpers import ROOT

from .checks import CHECKS, outcomes
from .studies import STUDIES

PAGE = ROOT / "docs" / "methods.md"
HEAD = "| Check | Study | Draws | Found | Cannot tell | Coverage |\n| --- | --- | --- | --- | --- | --- |\n"


def percent(share):
    return f"{round(100 * share, 1):g} %"


def summarise(check, study, found):
    """A row of the table, and whether it meets its bounds. Coverage counts the draws on which a check can tell."""
    is_planted = STUDIES[study].planted or check == "calmness, three levels"
    told = found[found["can_tell"]]
    coverage = [] if is_planted else [each for each in told[["covers", "gain_covers"]].mean() if each >= 0]
    alarms = found["alarm"].mean()
    holds = alarms >= 0.5 if is_planted else alarms <= 0.075 and all(each >= 0.92 for each in coverage)
    shown = ("; gain ".join(map(percent, coverage)) or "–") + ("" if holds else " (out of bounds)")
    cells = [check, study, len(found), percent(alarms), percent(1 - found["can_tell"].mean()), shown]
    return f"| {' | '.join(map(str, cells))} |", holds


def write(row):
    before, _, rest = PAGE.read_text(encoding="utf-8").partition(HEAD)
    lines = rest.split("\n")
    count = next(number for number, line in enumerate(lines) if not line.startswith("|"))
    rows = {tuple(line[2:].split(" | ")[:2]): line for line in [*lines[:count], row]}
    ordered = [rows[check, study] for check in CHECKS for study in CHECKS[check].studies if (check, study) in rows]
    PAGE.write_text(before + HEAD + "\n".join([*ordered, *lines[count:]]), encoding="utf-8")


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--check", action="append", choices=CHECKS)
    parser.add_argument("--study", action="append", choices=STUDIES)
    parser.add_argument("--draws", type=int)
    parser.add_argument("--write", action="store_true")
    options, failed = parser.parse_args(), False
    print(HEAD, end="")
    for check in options.check or CHECKS:
        for study in CHECKS[check].studies:
            if study in (options.study or STUDIES):
                row, holds = summarise(check, study, found := outcomes(check, study, options.draws))
                if not holds and len(found) < 400 and not options.draws:
                    # A sound test passes 7.5 % in one of eight runs of 100 draws.
                    row, holds = summarise(check, study, outcomes(check, study, 400))
                print(row, flush=True)
                failed |= not holds
                if options.write:
                    write(row)
    return int(failed)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
