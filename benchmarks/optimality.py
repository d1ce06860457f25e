"""Random receding plants beside nominal MPC: python benchmarks/optimality.py [FIRST_SEED [LAST]]

Both end their windows at a steady state, and meet the same goals and disturbances. Those are so
small that the tightening hardly counts, so a difference in cost is the optimiser's.
"""

import sys
from pathlib import Path

import numpy as np

from markdown_table import Column, Row, Table

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from helpers.optimality import beside_nominal

PLANTS = 200
TABLE = Table(
    "The closed loop's cost over nominal MPC's",
    Column("random plants", "d"),
    Column("at most 2% dearer", "d"),
    Column("least ratio", ".3f"),
    Column("median ratio", ".4f"),
    Column("largest ratio", ".3f"),
)


def ratio(seed: int) -> float:
    ours, theirs = beside_nominal(seed)
    print(
        f"seed {seed}: {ours.cost / theirs.cost:.4f}, with {ours.fallbacks} fallbacks; "
        f"IPOPT failed {theirs.fallbacks} times",
        flush=True,
    )
    return ours.cost / theirs.cost


def row(seeds: range) -> Row:
    ratios = np.array([ratio(seed) for seed in seeds])
    return len(ratios), int((ratios <= 1.02).sum()), *np.quantile(ratios, [0, 0.5, 1])


if __name__ == "__main__":
    first = int(sys.argv[1]) if sys.argv[1:] else 0
    TABLE.show([row(range(first, int(sys.argv[2]) + 1 if sys.argv[2:] else PLANTS))])
