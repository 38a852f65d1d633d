"""Whether the breakpoints that are there are found, and no others: the first two tables of docs/accuracy.md.

    python benchmarks/recall.py [--peer] [TOOLS_FOLDER]

detection.py in the folder, by default ../shared/tools, supplies the cases and their scoring. --peer scores DNAcopy.
"""

import argparse
import importlib
import sys
import tempfile
from pathlib import Path

import numpy as np
from accuracy import ROOT, row, signal_file

BANDS = ((0.5, 0.8), (0.8, 0.95), (0.95, 1.01))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tools", nargs="?", default=str(ROOT.parent / "shared/tools"))
    parser.add_argument("--peer", action="store_true")
    arguments = parser.parse_args()
    sys.dont_write_bytecode = True
    sys.path.insert(0, arguments.tools)
    tool = importlib.import_module("detection")
    caller = tool.dnacopy_calls if arguments.peer else tool.cpstream_calls
    with tempfile.TemporaryDirectory() as scratch:
        unseen = tool.Noise()
        unseen.array_file = signal_file(tool, "mother", Path(scratch))
        for seeds, noise in (((1, 2, 3), tool.Noise()), ((11, 12, 13), unseen)):
            row(f"Case, seeds {seeds}", "Calls", "Recall", "Precision")
            calls = []
            for name in tool.CASES:
                scores = [tool.score(name, seed, noise, caller) for seed in seeds]
                calls += [one["rows"] for one in scores]
                row(name, *(float(np.mean([one[key] for one in scores])) for key in ("calls", "recall", "precision")))
            row("Evidence from", "Calls", "Mean evidence", "Real")
            rows = np.concatenate(calls)
            for low, high in BANDS:
                if len(band := rows[(low <= rows[:, 0]) & (rows[:, 0] < high)]):
                    row(low, len(band), band[:, 0].mean(), band[:, 1:].any(axis=1).mean())


if __name__ == "__main__":
    main()
