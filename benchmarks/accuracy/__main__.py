"""Run the sweep and print its table in Markdown: ``python -m benchmarks.accuracy``."""

import argparse

from benchmarks.accuracy.sweep import FAMILIES, Trial, trial
from benchmarks.tables import header, row


def worst(trials: list[Trial]) -> str:
    """Write the largest errors in the means and in the tails."""
    if not trials:
        return ""
    return f"{max(t.means for t in trials):.0e}, {max(t.tails for t in trials):.0e}"


def main() -> None:
    """Sweep the families that the command line chooses."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--models", type=int, default=200, help="seeds for each family, from 0")
    parser.add_argument("--only", default="", help="run only the families whose name has this text")
    options = parser.parse_args()
    columns = "Method", "Models", "Warned", "Load outside 0.99 to 1", "Load 0.99 to 1"
    header("Worst relative error without a warning: means, tails", *columns)
    for family in (name for name in FAMILIES if options.only in name):
        trials = [trial(family, seed) for seed in range(options.models)]
        quiet = [t for t in trials if not t.warned]
        groups = [[t for t in quiet if (0.99 < t.load < 1) == near] for near in (False, True)]
        row(family, len(trials), len(trials) - len(quiet), *map(worst, groups))


if __name__ == "__main__":
    main()
