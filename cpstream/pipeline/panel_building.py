"""The order of the steps that build a panel: read, gather, fit, publish."""

from __future__ import annotations

import logging
import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from cpstream.errors import InputError
from cpstream.options import FilePath, Options, input_files
from cpstream.pipeline.analysis import check_plugins
from cpstream.pipeline.inputs import Inputs, Loader
from cpstream.pipeline.preparation import screen
from cpstream.prepare.genome import Genome
from cpstream.prepare.panel.fitting import fit_panel
from cpstream.prepare.panel.members import gather_members
from cpstream.prepare.panel.model import FEWEST_MEMBERS, Panel
from cpstream.prepare.panel.stored import looks_like_panel, write_panel
from cpstream.runtime import leftovers
from cpstream.runtime.progress import report
from cpstream.runtime.spool import Scratch

log = logging.getLogger("cpstream")


def build_panel(paths: Sequence[FilePath], out: Path, options: Options, force: bool = False) -> None:
    """Do what `cpstream panel` does. The file appears whole, or not at all."""
    check_plugins(options)
    # As in a joint run, every sample is read, and in the first one's bins.
    options = replace(options, joint=True)
    try:
        _check_free(out, [*paths, *input_files(options)], force)
        with ExitStack() as stack:
            out.parent.mkdir(parents=True, exist_ok=True)
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=".cpstream-", dir=out.parent)))
            stack.enter_context(leftovers.cleared_by(lambda: shutil.rmtree(folder)))
            panel = _fit(paths, options, folder, stack)
            report(f"writing {out}")
            with (folder / "panel").open("wb") as file:
                write_panel(panel, file)
                file.flush()
                os.fsync(file.fileno())
            _check_free(out, [], force)
            os.replace(folder / "panel", out)
    except OSError as error:
        raise InputError(f"{out}: cannot write the panel ({error.strerror}); choose another place with -o") from error
    _tell(panel, out)


def _check_free(out: Path, inputs: Sequence[FilePath], force: bool) -> None:
    if not os.path.lexists(out):
        return
    is_input = out.exists() and any(os.path.exists(path) and out.samefile(path) for path in inputs)
    if is_input or not out.is_file() or not looks_like_panel(os.fspath(out)):
        raise InputError(f"{out} exists and is not a panel, so it is not replaced; give -o the name of a new file")
    if not force:
        raise InputError(f"{out} exists already; add --force to replace it, or give -o another name")


def _fit(paths: Sequence[FilePath], options: Options, folder: Path, stack: ExitStack) -> Panel:
    rows = stack.enter_context(tempfile.TemporaryFile(dir=folder))  # noqa: SIM115
    with closing(Scratch(folder)) as read, closing(Scratch(folder)) as joined:
        inputs = Inputs(options, read, folder)
        loaders, unusable = inputs.read(paths, _check_count, members=True), dict[str, str]()
        normals, first = gather_members(_genomes(loaders, joined, inputs, options, unusable), rows)
    reading = {"bin_size": first.bin_size or 0, "pooled": "pooled into" in first.choices}
    if first.counted_from_reads:
        reading |= {"min_mapq": options.min_mapq, "keep_duplicates": options.keep_duplicates}
    panel = fit_panel(replace(normals, sex=options.sex, reading=reading))
    return replace(panel, left_out=unusable | panel.left_out)


def _genomes(
    loaders: dict[str, Loader], scratch: Scratch, inputs: Inputs, options: Options, unusable: dict[str, str]
) -> Iterator[Genome]:
    """A sample that failed altogether is only a poor one, unless too few are left."""
    faults = []
    for sample, load in loaders.items():
        try:
            genome = screen(load(scratch), inputs, options)
        except InputError as error:
            faults.append(error)
            unusable[sample] = str(error)
        else:
            yield replace(genome, sample=sample)
    if len(loaders) - len(faults) < max(FEWEST_MEMBERS, len(faults)):
        raise faults[0]


def _check_count(samples: list[str]) -> None:
    if len(samples) < FEWEST_MEMBERS:
        raise InputError(
            f"a panel needs at least {FEWEST_MEMBERS} samples, and these inputs hold {len(samples)}; add more, or give "
            "a single normal to cpstream run as --control"
        )


def _tell(panel: Panel, out: Path) -> None:
    for name, why in panel.left_out.items():
        log.warning("%s is left out of the panel: %s", name, why)
    members, level = panel.normals.members, panel.fits.level
    sexes = Counter(member.sex for member in members if member.sex != "unknown")
    told = f" ({sexes['female']:,} female, {sexes['male']:,} male)" if sexes else ""
    patterns = panel.fits.patterns.shape[1]
    log.info(
        "wrote %s: %s samples%s, %s of %s targets usable, %d pattern%s",
        *(out, f"{len(members):,}", told, f"{(level == level).sum():,}", f"{len(level):,}"),
        *(patterns, "s" * (patterns != 1)),
    )
