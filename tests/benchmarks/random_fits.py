"""Thousands of seeded random tables, in every censoring pattern, against a slow independent optimiser."""

import argparse
import sys
from collections import Counter
from itertools import product
from pathlib import Path

from measure import report

sys.path.insert(0, str(Path(__file__).parent.parent))
from slow_fits import DISTS, PATTERNS, judge_fits


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=40, help="for each distribution, pattern and number of stresses")
    tables, statuses, complaints = parser.parse_args().tables, Counter(), 0
    for seed, design in enumerate(product(DISTS, PATTERNS, range(3)), 1000):
        for place, (status, complaint) in enumerate(judge_fits(seed, *design, tables)):
            statuses[status] += 1
            if complaint:
                complaints += 1
                print(f"seed {seed}, {design}, table {place}: {complaint}", flush=True)
    report(["tables", *statuses, "disagreements"], [[statuses.total(), *statuses.values(), complaints]])
    return complaints > 0


if __name__ == "__main__":
    sys.exit(main())
