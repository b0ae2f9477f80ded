"""`python -m tests.histories.sweep COUNT [FIRST_SEED]` holds the commands against random histories."""

import multiprocessing
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.histories.promises import Broken, Trial


def try_seed(seed):
    """Counts of what was checked, and the story if a promise was broken."""
    with tempfile.TemporaryDirectory(prefix="gaugenode-") as folder:
        try:
            return Trial(seed, Path(folder)).run(), None
        except Broken as broken:
            return Counter(histories=1, broken=1), str(broken)


def main(count, first=0):
    total = Counter(broken=0)
    with multiprocessing.Pool() as pool:
        for counts, story in pool.imap_unordered(try_seed, range(first, first + count)):
            total.update(counts)
            if story:
                print(story, end="\n\n", flush=True)
    for name, number in sorted(total.items()):
        print(f"{name}: {number:,}")
    return 1 if total["broken"] else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
