"""Data flows one way: a folder imports the shared types and the folders before it, never a later one."""

import ast

import pytest

from tests.conftest import ROOT

PACKAGE = ROOT / "cpstream"
TYPES = ["_version", "errors", "signals", "results"]
PUBLIC = ["arrays", "plugin", "__init__", "__main__"]
ORDER = [
    *(*TYPES, "runtime", "options", "assemblies", "models", "engine", "segmenters"),
    *("readers", "prepare", "noise", "detection", "placement", "junctions", "events", "writers"),
    *("pipeline", "finished", "cli", *PUBLIC),
]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: a relative import hides where it leads"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("folder", sorted({path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}))
def test_no_stage_imports_a_later_one(folder):
    allowed = ORDER[: ORDER.index(folder.removesuffix(".py")) + 1]
    for path in [PACKAGE / folder] if folder.endswith(".py") else (PACKAGE / folder).rglob("*.py"):
        used = {name.split(".")[1] for name in imported(path) if name.startswith("cpstream.")}
        assert used <= set(allowed), f"{path} imports {used - set(allowed)}"


def test_the_top_level_holds_only_public_names_and_shared_types():
    assert {path.stem for path in PACKAGE.glob("*.py")} == {*TYPES, "options", *PUBLIC}
