"""A first run's second process compiles what the run will ask for, and ends with it."""

import os
import shutil
import subprocess
import sys

import cpstream
from cpstream.runtime import forecast
from tests.conftest import ROOT, TESTDATA


def test_most_of_the_forecast_comes_true():
    list(cpstream.stream(TESTDATA / "sample.vcf.gz"))
    lines, true = [line for line in forecast.expected() if ".writers." not in line[0]], 0
    for name, arguments in lines:
        try:
            true += tuple(map(forecast.numba_type, arguments)) in forecast.named(name).signatures
        except (AttributeError, ImportError):
            continue
    assert true >= 0.8 * len(lines) > 10, "run: python -m tests.runtime.write_forecast"


def test_a_miss_starts_one_process_whose_work_is_found(cli, tmp_path):
    cli("run", TESTDATA / "sample.vcf.gz", "-o", tmp_path / "warm")
    cache = tmp_path / "cache" / "cpstream"
    cache.mkdir(parents=True)
    last, arguments = next(forecast.expected())
    for file in (ROOT / "cpstream").rglob("*.nbc"):
        if not file.name.startswith(last):
            shutil.copy(file, cache)
    (tmp_path / "script.py").write_text(f"""
import os
from cpstream.runtime import forecast, jit

with forecast.compiling_together():
    jit.jit(lambda: 1)(), jit.jit(lambda: 2.0)()
    os.wait()
    kernel = forecast.named({last!r})
    kernel.compile(tuple(map(forecast.numba_type, {arguments!r})))
    assert kernel.stats.cache_hits and not kernel.stats.cache_misses
try:
    os.wait()
except ChildProcessError:
    print("alone")
""")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache.parent), "PYTHONPATH": str(ROOT)}
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"], env=environment) == b"alone\n"


def test_the_process_ends_when_its_parent_has_gone(tmp_path):
    command, environment = [sys.executable, "-m", forecast.__name__], os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run(command, stdin=subprocess.DEVNULL, env=environment, check=True)
    assert len(list(tmp_path.rglob("*.nbc"))) < 3
