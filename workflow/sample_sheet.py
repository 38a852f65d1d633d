"""Reads the workflow's sample sheet. Snakemake imports this, so it may not import cpstream."""

import codecs
import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from snakemake.exceptions import WorkflowError

_REQUIRED = ("sample", "input")
_COLUMNS = (*_REQUIRED, "name_in_file", "control", "in_panel")
_ANSWERS = {"": True, "yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
_FOLDER_NAME = re.compile(r"\w[\w .+-]*")


@dataclass(frozen=True)
class Row:
    input: str
    name_in_file: str
    control: str
    in_panel: bool


def read_sheet(path: Path) -> dict[str, Row]:
    """Each sample's row, with paths taken from the sheet's own folder."""
    rows: dict[str, Row] = {}
    for line, cells in _records(path):
        sample = cells.get("sample", "")
        place = f"{path}, line {line}"
        if not _FOLDER_NAME.fullmatch(sample):
            raise WorkflowError(
                f"{place}: {sample!r} cannot name a folder; use letters, digits, spaces and _ . + - here, "
                "and put the name that the file uses under name_in_file"
            )
        if sample in rows:
            raise WorkflowError(f"{place}: the sample {sample} is listed twice; rename or remove one")
        if not cells.get("input"):
            raise WorkflowError(f"{place}: the sample {sample} has no input; give its file")
        if re.search("[{}]", cells["input"] + cells.get("control", "")):
            raise WorkflowError(f"{place}: Snakemake takes braces in a path for wildcards; rename or link the file")
        if (in_panel := _ANSWERS.get(cells.get("in_panel", "").lower())) is None:
            raise WorkflowError(f"{place}: in_panel is {cells['in_panel']!r}; write yes or no")
        rows[sample] = Row(
            input=_located(cells["input"], path),
            name_in_file=cells.get("name_in_file", ""),
            control=_located(cells.get("control", ""), path),
            in_panel=in_panel and not cells.get("control"),
        )
    if not rows:
        raise WorkflowError(f"{path} lists no sample; add a row for each")
    return rows


def panel_inputs(rows: dict[str, Row]) -> tuple[list[str], list[str]]:
    """The members' files, and the samples to choose. `cpstream panel` can choose among those of one file only."""
    members = [row for row in rows.values() if row.in_panel]
    files = list(dict.fromkeys(row.input for row in members))
    if not files:
        raise WorkflowError("no sample is in the panel; write yes under in_panel for three or more without a control")
    if len(files) == 1:
        return files, list(dict.fromkeys(row.name_in_file for row in members if row.name_in_file))
    for sample, row in rows.items():
        if not row.in_panel and row.input in files:
            raise WorkflowError(
                f"{sample} is not in the panel, but shares its file with a member; "
                "put the members in one file, or in files of their own"
            )
    return files, []


def _located(file: str, sheet: Path) -> str:
    return file and str(sheet.absolute().parent / Path(file).expanduser())


def _text(path: Path) -> str:
    try:
        raw = path.read_bytes()
        return raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except OSError as error:
        raise WorkflowError(f"{path}: {error.strerror}; check the path of the sample sheet") from None
    except UnicodeError:
        raise WorkflowError(f"{path} is not UTF-8 text; save it as such, with tabs or commas") from None


def _records(path: Path) -> list[tuple[int, dict[str, str]]]:
    text = _text(path)
    first_line = text.lstrip().partition("\n")[0]
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=max("\t,;", key=first_line.count))
    lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader if "".join(cells).strip()]
    header = [name.lower() for name in lines[0][1]] if lines else []
    named = [name for name in header if name]
    # An unknown column is refused, since a misspelt `control` would silently run without one.
    if not set(_REQUIRED) <= set(named) <= set(_COLUMNS) or len(set(named)) < len(named):
        raise WorkflowError(
            f"{path} has the columns {', '.join(named) or '(none)'}; "
            "give sample and input, and optionally name_in_file, control and in_panel"
        )
    for line, cells in lines[1:]:
        if any(cells[len(header) :]):
            raise WorkflowError(f"{path}, line {line}: more cells than the header has; check the separators")
    return [(line, dict(zip(header, cells, strict=False))) for line, cells in lines[1:]]
