"""Building a panel from a matrix of exomes, and what applying it adds to a run.

    python benchmarks/panel_speed.py FOLDER [--samples 200] [--targets 20000 200000] [--repeats 3]

The matrices are simulated into FOLDER (160 MB) and reused. Each time is the least of the repeats, on two cores. A run
without a panel is given a flat sample of the same size, since raw capture depth would make work of another kind.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from commands import CPSTREAM, ROOT, Bench

sys.path.append(str(ROOT))
from tests.prepare.panel.batches import Batch


def simulate(folder, samples, targets):
    sizes = {f"chr{number}": targets // 23 for number in range(1, 23)}
    sizes |= {"chrX": targets - sum(sizes.values()) - targets // 400, "chrY": targets // 400}
    paths = [folder / f"{name}_{samples}_{targets}.tsv" for name in ("matrix", "member", "other", "flat")]
    if not paths[-1].exists():
        batch = Batch.design(1, sizes, reads=150)
        normals = batch.normals(samples)
        batch.write(paths[0], normals)
        batch.write(paths[1], {"count": normals["N0"]})
        batch.write(paths[2], {"count": batch.sample()})
        batch.depth[:], batch.patterns[:] = 150, 0
        batch.write(paths[3], {"count": batch.sample()})
    return paths


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--targets", type=int, nargs="+", default=[20_000, 200_000])
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    print("samples  targets  build s  build MB  file MB  plain run s  panel adds s  for a member s")
    for targets in given.targets:
        with ProcessPoolExecutor(1) as pool:  # a command's peak memory would include this process's own
            matrix, member, other, flat = pool.submit(simulate, given.folder, given.samples, targets).result()
        with tempfile.TemporaryDirectory(dir=given.folder) as scratch:
            bench, panel = Bench(given.folder, Path(scratch), given.repeats), Path(scratch) / "batch.panel"
            command = [*CPSTREAM, "panel", matrix, "-o", panel, "--force"]
            build = min(bench.measure(command, cores=2) for _ in range(given.repeats))
            runs = [bench.run(flat), *(bench.run(path, "--panel", panel) for path in (other, member))]
            plain, applied, left_out = bench.fastest(*runs, cores=2)
            print(
                f"{given.samples:7} {targets:8} {build.seconds:8.1f} {build.megabytes:9.0f} "
                f"{panel.stat().st_size / 1e6:8.0f} {plain:12.2f} {applied - plain:13.2f} {left_out - plain:15.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
