import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pybigtools
import pytest

from tests.writers.samples import AWKWARD_NAME, OUTPUTS, bins, flat, make_result, publish, stepped


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def bed(folder):
    return [line.split("\t") for line in (folder / "s.intervals.bed").read_text().splitlines()]


def with_points(result, *changes):
    points = (replace(point, **change) for point, change in zip(result.breakpoints, changes, strict=True))
    return replace(result, breakpoints=tuple(points))


def test_bed_bigbed_and_table_hold_the_same_rows(tmp_path):
    folder = publish(tmp_path, stepped())
    rows, details = bed(folder), table(folder / "s.breakpoints.tsv")
    assert rows[0] == ["chr2", "298500", "301500", "bp1", "999", ".", "299500", "300500", "5,113,176"]
    assert [row[3] for row in rows] == ["bp1", "bp2", "bp3", "bp4", "bp5"]
    shared = ("chrom", "start", "end", "name", "peak_start", "peak_end")
    assert [row[:4] + row[6:8] for row in rows] == [[detail[key] for key in shared] for detail in details]
    assert " ".join(list(details[0].values())[6:]) == "0.96 0.6 0 -1 0 -1 0.999 7.5 signal 300500 301500 PASS . . . ."
    file = pybigtools.open(str(folder / "s.intervals.bb"))
    assert [[chrom, *map(str, record)] for chrom in ("chr2", "chr10") for record in file.records(chrom)] == rows


def test_rows_follow_position_and_keep_their_own_details(tmp_path):
    result = with_points(make_result("chr2", bins(100), (40, 60), (0.0, -1.0, 0.5)), {}, {"start": 10_500})
    result = replace(result, draws=np.array([[40, 60], [41, 59]]))
    folder = publish(tmp_path, [result], outputs=(*OUTPUTS, "draws"))
    details = [(row["name"], row["start"], row["right_log2_ratio"]) for row in table(folder / "s.breakpoints.tsv")]
    assert details == [("bp1", "10500", "0.5"), ("bp2", "38500", "-1")]
    assert [" ".join(row.values()) for row in table(folder / "s.draws.tsv")] == [
        "chr2 39500 40500 bp2 1",
        "chr2 59500 60500 bp1 1",
        "chr2 40500 41500 bp2 2",
        "chr2 58500 59500 bp1 2",
    ]


def test_colours_tell_direction_weakness_and_baf(tmp_path):
    result = make_result("chr2", bins(100), (10, 20, 30, 40, 50, 60), (0.0, 1.0, 0.0, 1.0, 0.0, 0.0, 0.0))
    weak, baf = {"evidence": 0.4}, {"support": "baf"}
    rows = bed(publish(tmp_path, [with_points(result, {}, {}, weak, weak, baf, weak | baf)]))
    assert len({row[8] for row in rows}) == 6
    assert rows[2][4] == "400"


def test_seg_is_one_based(tmp_path):
    lines = (publish(tmp_path, stepped()) / "s.seg").read_text().splitlines()
    assert lines[:3] == [
        "ID\tchrom\tloc.start\tloc.end\tnum.mark\tseg.mean",
        "s\tchr2\t1\t300000\t300\t0",
        "s\tchr2\t300001\t500000\t200\t-1",
    ]


@pytest.mark.parametrize(
    ("sample", "shown"), [(AWKWARD_NAME, AWKWARD_NAME), ("a\tb\nc", "a b c"), ("=1+1", "1+1"), ("#7", "7")]
)
def test_a_sample_name_stays_one_cell_of_text(tmp_path, sample, shown):
    (path,) = publish(tmp_path, flat(), [sample]).glob("*.seg")
    assert [row["ID"] for row in table(path)] == [shown]


def test_the_record_is_strict_json_and_lists_the_files(tmp_path):
    noise = {"sd": np.float32(0.5), "wave": np.nan, "shape": np.inf}
    options = {"gc": Path("gc.bw"), "samples": ("a",)}
    folder = publish(tmp_path, stepped(), [AWKWARD_NAME], noise=noise, options=options, skipped={"NaN": np.int64(3)})
    record = json.loads((folder / "b_a_b_c.json").read_text(), parse_constant=pytest.fail)
    assert (record["sample"], record["observations"], record["breakpoints"]) == (AWKWARD_NAME, 4500, 5)
    assert record["noise"] == {"sd": 0.5, "wave": None, "shape": None}
    assert (record["options"], record["skipped"]) == ({"gc": "gc.bw", "samples": ["a"]}, {"NaN": 3})
    assert sorted(record["files"]) == sorted(file.name for file in folder.glob("b_a_b_c.*"))


def test_the_manual_names_every_column_and_key(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "outputs.md").read_text()
    folder = publish(tmp_path, stepped())
    names = [*table(folder / "s.breakpoints.tsv")[0], *table(folder / "s.seg")[0]]
    assert [name for name in [*names, *json.loads((folder / "s.json").read_text())] if f"`{name}`" not in manual] == []
