import os
import subprocess
import sys
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does; idle threads spin on a busy machine

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
TESTDATA = ROOT / "testdata"


@pytest.fixture(scope="session", autouse=True)
def no_reference_downloads(tmp_path_factory):
    """Older htslib fetches a missing CRAM reference unless these point at a local folder."""
    folder = str(tmp_path_factory.mktemp("references"))
    os.environ.update(REF_PATH=folder, REF_CACHE=folder)


@pytest.fixture(scope="session")
def shared_data():
    if not (SHARED / "data").is_dir():
        pytest.skip("the public data in ../shared/data is absent")
    return SHARED / "data"


@pytest.fixture(scope="session")
def cli():
    """Runs the real command and checks its exit code."""

    def run(*arguments, code=0, **options):
        done = subprocess.run(
            [sys.executable, "-m", "cpstream", *map(str, arguments)], capture_output=True, text=True, **options
        )
        assert done.returncode == code, done.stderr
        assert "Traceback" not in done.stderr
        if os.environ.get("KERNELS_ARE_COMPILED") and "env" not in options:  # `make test` compiles first
            assert "compiling for this first run" not in done.stderr, "cpstream compile left out a kernel"
        return done

    return run


@pytest.fixture
def rng():
    import numpy as np

    return np.random.default_rng(2012)
