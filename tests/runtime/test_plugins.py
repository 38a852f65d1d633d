"""Other packages' plugins, through the real command. The working ones are the examples in docs/plugins.md."""

import json
import os
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from cpstream.runtime import registry
from tests.conftest import ROOT

FLAGS = {"readers": "--format", "segmenters": "--segmenter", "models": "--model", "writers": "--outputs"}
VALUES = np.random.default_rng(0).normal(np.repeat([0, 1], [120, 80]), 0.1).tolist()


def install(site, package, source, groups):
    """Lay a package out as pip would."""
    (site / f"{package}.py").write_text(source)
    info = site / f"{package}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    lines = [[f"[{group}]", *map(" = ".join, entries.items())] for group, entries in groups.items()]
    (info / "entry_points.txt").write_text("\n".join(line for section in lines for line in section))


def examples(language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / "plugins.md").read_text(), re.DOTALL))


@pytest.fixture(scope="module")
def command(cli, tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    install(site, "my_plugins", examples("python"), tomllib.loads(examples("toml"))["project"]["entry-points"])
    groups = {
        registry.group(kind): {
            "unimportable": "no_such_module:Plugin",
            "raising": "broken:Raising",
            "nonsense": f"broken:Nonsense{kind[:-1].title()}",
        }
        for kind in registry.KINDS
    }
    groups["cpstream.segmenters.v1"] |= {"cbs": "broken:Raising", "misfiled": "broken:NonsenseModel"}
    groups["cpstream.segmenters.v2"] = {"future": "broken:Raising"}
    install(site, "broken", Path(__file__).with_name("broken_plugins.py").read_text(), groups)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(site), str(ROOT)])}
    return lambda *arguments, code=0: cli(*arguments, code=code, env=environment)


@pytest.fixture
def bedgraph(tmp_path):
    path = tmp_path / "s.bedgraph"
    path.write_text("".join(f"1\t{1000 * i}\t{1000 * i + 1000}\t{value}\n" for i, value in enumerate(VALUES)))
    return path


def test_one_of_each_kind_works_beside_broken_ones(command, tmp_path):
    (tmp_path / "s.txt").write_text(json.dumps({"bins": {"1": VALUES}}))
    plugins = ("--segmenter", "largest-step", "--model", "laplace", "--outputs", "json,intervals,widths")
    command("run", tmp_path / "s.txt", "-o", tmp_path / "out", *plugins)
    choices = json.loads((tmp_path / "out" / "s.json").read_text())["choices"]
    assert [choices[key] for key in ("format", "segmenter", "model")] == ["json-bins", "largest-step", "laplace"]
    start, end = np.loadtxt(tmp_path / "out" / "s.intervals.bed", usecols=(1, 2), dtype=int)
    assert 118_000 < start < 120_000 < end < 122_000
    assert (tmp_path / "out" / "s.widths.txt").read_text() == f"1 {end - start}\n"


def test_built_in_ones_are_neither_harmed_nor_replaced(command, bedgraph, tmp_path):
    done = command("run", bedgraph, "-o", tmp_path / "out", "--segmenter", "cbs")
    assert "warning: the reader 'raising' (package broken)" in done.stderr
    assert json.loads((tmp_path / "out" / "s.json").read_text())["breakpoints"] == 1


@pytest.mark.parametrize("kind", registry.KINDS)
@pytest.mark.parametrize(
    ("name", "cause"), [("unimportable", "no_such_module"), ("raising", "on purpose"), ("nonsense", "")]
)
def test_a_broken_one_is_named_and_leaves_nothing(command, bedgraph, tmp_path, kind, name, cause):
    done = command("run", bedgraph, "-o", tmp_path / "out", FLAGS[kind], name, code=1)
    assert re.search(rf"error: the {kind[:-1]} '{name}' \(package broken\) failed: .*{cause}", done.stderr)
    assert not (tmp_path / "out").exists()


def test_the_list_says_what_is_wrong(command):
    lines = [" ".join(line.split()) for line in command("plugins").stdout.splitlines()]
    assert {
        "laplace my_plugins 1.0 Double-exponential noise round each segment's median",
        "unimportable broken 1.0 BROKEN: ModuleNotFoundError: No module named 'no_such_module'",
        "misfiled broken 1.0 BROKEN: broken:NonsenseModel lacks segment()",
        "future broken 1.0 OTHER VERSION: written for cpstream.segmenters.v2; update it or cpstream",
    } <= set(lines)
    assert any(line.startswith("cbs broken 1.0 SHADOWED: the name is taken by cpstream") for line in lines)
    own = {line.split()[0] for line in lines if line.split()[1] == "cpstream"}
    assert own == {name for kind in registry.KINDS for name in registry.built_in(kind)}
