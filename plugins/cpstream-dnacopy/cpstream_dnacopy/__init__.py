"""A cpstream segmenter that calls Bioconductor's DNAcopy through Rscript."""

import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from cpstream.plugin import InputError, Series

_SCRIPT = Path(__file__).with_name("segment.R")
_NO_DNACOPY = 3  # the script's exit status
_REMEDY = "install R and DNAcopy (on Debian or Ubuntu: apt install r-bioc-dnacopy), or choose another segmenter"


class DNAcopy:
    """Circular binary segmentation by Bioconductor's DNAcopy."""

    def segment(self, series: Series) -> list[int]:
        if (series.segments, series.penalty, series.criterion) != (None, None, None):
            raise InputError(
                "DNAcopy chooses the number of segments by its own test; "
                "drop --segments and any penalty or criterion, or choose another segmenter"
            )
        program = shutil.which("Rscript")
        if program is None:
            raise InputError(f"the segmenter 'dnacopy' cannot find Rscript; {_REMEDY}")
        weights = np.ones(len(series.values)) if series.weights is None else series.weights
        # The square root gives counts nearly the same variance at every level.
        values = np.sqrt(series.values / weights) if series.model == "poisson" else series.values

        # Only numbers pass between the two, and in files, since a user's R profile may print to standard output.
        with TemporaryDirectory(prefix="cpstream-dnacopy-") as folder:
            data, answer = Path(folder, "series.bin"), Path(folder, "lengths.bin")
            np.concatenate([values, weights]).astype("<f8").tofile(data)
            command = [program, str(_SCRIPT), str(data), str(answer)]
            done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
            if done.returncode == _NO_DNACOPY:
                raise InputError(f"{program} has no package DNAcopy; {_REMEDY}")
            if done.returncode:
                raise RuntimeError(f"Rscript ended with status {done.returncode}: {' '.join(done.stderr.split())}")
            return np.cumsum(np.fromfile(answer, "<i4"))[:-1].tolist()
