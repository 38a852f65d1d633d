"""A file as people really save it reads like a clean one: the probe table, bedGraph and SEG alike."""

import codecs
import gzip
import re

import pysam
import pytest

from cpstream.errors import InputError
from cpstream.readers.breakpoints import read_breakpoints
from cpstream.readers.text import decode
from tests.readers.tracks.reading import lines, observations, read, save

CHROMS = ("chr1", "HLA-A*01:01")
BINS = [(chrom, 100_000 * i, 100_000 * (i + 1), (i * 37 % 23 - 11) / 8) for chrom in CHROMS for i in range(12)]
FORMATS = {
    "table": ([("chrom", "pos", "lrr")], [(chrom, end, value) for chrom, _, end, value in BINS]),
    "bedGraph": ([], BINS),
    "SEG": (
        [("ID", "chrom", "loc.start", "loc.end", "num.mark", "seg.mean")],
        [("s", chrom, start + 1, end, 9, value) for chrom, start, end, value in BINS],
    ),
}
EXPECTED = {
    "table": sorted((chrom, end - 1, end, value) for chrom, _, end, value in BINS),
    "bedGraph": sorted(BINS),
    "SEG": {chrom: [[100_000 * i] * 2 for i in range(1, 12)] for chrom in CHROMS},
}


def result(form, path):
    if form == "SEG":
        return {chrom: edges.tolist() for chrom, edges in read_breakpoints(path, "s").edges.items()}
    return observations(read(path))


def text(change):
    return lambda header, rows: change(lines(header + rows))


def cells(kind, change, delimiter="\t"):
    return lambda header, rows: lines(
        [[change(cell) if isinstance(cell, kind) else cell for cell in row] for row in header + rows], delimiter
    )


def german(number):
    return f"{number:,}".translate(str.maketrans(".,", ",."))


SAVED = {
    "clean": text(str),
    "byte-order mark": text(lambda t: t.encode("utf-8-sig")),
    "UTF-16": text(lambda t: t.replace("\n", "\r\n").encode("utf-16")),
    "UTF-16 big-endian": text(lambda t: codecs.BOM_UTF16_BE + t.encode("utf-16-be")),
    "UTF-16 unmarked": text(lambda t: t.encode("utf-16-le")),
    "UTF-32": text(lambda t: t.encode("utf-32")),
    "UTF-16 gzipped": text(lambda t: gzip.compress(t.encode("utf-16"))),
    "code page": text(lambda t: ("# Größe\n" + t).encode("cp1252")),
    "CRLF": text(lambda t: t.replace("\n", "\r\n")),
    "CR": text(lambda t: t.replace("\n", "\r")),
    "no last newline": text(str.rstrip),
    "DOS end mark": text(lambda t: t + "\x1a"),
    "gzip": text(lambda t: gzip.compress(t.encode())),
    "gzip members": text(lambda t: gzip.compress(t[:99].encode()) + gzip.compress(t[99:].encode()) + bytes(9)),
    "commas": text(lambda t: t.replace("\t", ",")),
    "commas and spaces": text(lambda t: t.replace("\t", ", ")),
    "semicolons": text(lambda t: t.replace("\t", ";")),
    "separator line": text(lambda t: "sep=;\n" + t.replace("\t", ";")),
    "aligned with spaces": text(lambda t: " " + t.replace("\t", "   ").replace("\n", "\n ")),
    "padded cells": text(lambda t: t.replace("\t", " \t\xa0")),
    "trailing delimiters": text(lambda t: t.replace("\n", "\t\t\n")),
    "empty rows": text(lambda t: "\n\t\t\n" + t.replace("\n", "\n\n\t\t\t\n")),
    "comments": text(lambda t: "# made today\n" + t.replace("\n", "\n#chr1\t5\t6\t7\n", 3)),
    "title": text(lambda t: "Copy number, run 7\nExported\t2024\n\n" + t),
    "padded title": text(lambda t: "Run 7;;;\n;;;\n" + t.replace("\t", ";")),
    "track line": text(lambda t: 'browser position chr1:1-9\ntrack type=bedGraph name="a b"\n' + t),
    "decimal commas": cells(float, german, ";"),
    "decimal commas and tabs": cells(float, german),
    "decimal commas and spaces": cells(float, german, " "),
    "decimal commas in quotes": cells(float, lambda x: f'"{german(x)}"', ","),
    "thousands": cells(int, lambda n: f"{n:,}"),
    "thousands in quotes": cells(int, lambda n: f'"{n:,}"', ","),
    "thousands with points": cells((int, float), german, ";"),
    "thousands with spaces": cells(int, lambda n: f"{n:,}".replace(",", "\u202f")),
    "exponents": cells(int, lambda n: f"{n:.0e}" if float(f"{n:.0e}") == n else n),
    "positions as floats": cells(int, float),
    "typographic minus": cells(float, lambda x: f"{x:+}".replace("-", "\u2212")),
    "quotes": cells(object, lambda cell: f'"{cell}"', ","),
    "header case and spaces": lambda header, rows: lines([[f" {c.upper()} " for c in h] for h in header] + rows),
    "commented header": lambda header, rows: "#" * len(header) + lines(header + rows),
    "repeated header": lambda header, rows: lines(header + rows[:7]) + "\ufeff" + lines(header + rows[7:]),
    "row of totals": lambda header, rows: lines([*header, *rows, ("Total", *[9] * (len(rows[0]) - 1))]),
    "reversed": lambda header, rows: lines(header + rows[::-1]),
    "interleaved": lambda header, rows: lines(header + rows[::2] + rows[1::2]),
}


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("saved", SAVED)
def test_reads_like_the_clean_file(tmp_path, route, form, saved):
    assert result(form, save(tmp_path, SAVED[saved](*FORMATS[form]))) == EXPECTED[form]


@pytest.mark.parametrize("form", ["table", "SEG"])
@pytest.mark.parametrize("corner", [(), ("",)])
def test_row_names_from_r(tmp_path, route, form, corner):
    (header,), rows = FORMATS[form]
    content = lines([(*corner, *header), *((f'"{i}"', *row) for i, row in enumerate(rows, 1))])
    assert result(form, save(tmp_path, content)) == EXPECTED[form]


@pytest.mark.parametrize("header", [("V1", "V2", "V3", "V4"), (0, 1, 2, 3)])
def test_numbered_columns_are_no_header(tmp_path, header):
    assert result("bedGraph", save(tmp_path, lines([header, *BINS]))) == EXPECTED["bedGraph"]


@pytest.mark.parametrize("cell", ["NA", "NaN", "nan", "", ".", "N/A", "#N/A", "#DIV/0!", "null", "-1.#IND"])
def test_missing_values_are_nan(tmp_path, route, cell):
    path = save(tmp_path, f"chr1\t0\t10\t{cell}\nchr1\t10\t20\t2\nchr1\t20\t30\t-Inf\n")
    assert [row[3] for row in observations(read(path))] == [None, 2, float("-inf")]


def test_what_is_dropped_is_counted(tmp_path, route):
    dataset = read(save(tmp_path, "Run 7\nchr,pos,lrr\n1,5,0.1\n1,NA,0.2\n,7,0.3\nchr,pos,lrr\n0,0,0.4\n0,9,0.5\n"))
    assert observations(dataset) == [("0", 8, 9, 0.5), ("1", 4, 5, 0.1)]
    assert dataset.skipped == {
        "title lines above the table": 1,
        "rows without a position": 3,
        "repeated header lines": 1,
    }


def test_names_in_a_code_page_are_read_with_a_warning(tmp_path, caplog):
    assert read(save(tmp_path, "Chr,Position,Zoë.Log R Ratio\n1,5,0.1\n".encode("cp1252"))).samples == ["Zoë"]
    assert "not in UTF-8" in caplog.text


def test_long_chromosomes_and_many_scaffolds(tmp_path):
    rows = [(f"scaffold_{i}", 2**32 - 1 - i, 0.5) for i in range(8000)]
    found = observations(read(save(tmp_path, lines([("chrom", "pos", "lrr"), *rows]))))
    assert found == sorted((chrom, position - 1, position, value) for chrom, position, value in rows)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1\t5\t0.1\n1\t6\tabc\n", "line 3: 'abc' in column 'lrr' is not a number"),
        ("1\t5\t0.1\n1\t6\t1_0\n", "line 3: '1_0'"),
        ("1\t5\t0.1\n1\t6\n1\t7\t0.2\n", "line 3: 2 columns where 3"),
        ("1\t5\t0.1\n1\t6\t0.1\t7\n1\t7\t0.2\n", "line 3: 4 columns where 3"),
        ("1\t5\t0.1\n1\t6", "line 3: .* truncated"),
        ("1\t5\t0.1\n" * 20 + "1\t6\t-", "line 22: .* truncated"),
        ("1\t5\t0.1234\n" * 200 + "1\t6\t0.1", "line 202: .* truncated"),
        ("1\t5\t0.1\n1\t-6\t0.1\n", "line 3: the position -6 is negative"),
        ("1\t5.5\t0.1\n", "line 2: the position 5.5 is not a whole number.*--position-unit"),
        ("1\t4294967296\t0.1\n", "line 2: .* beyond the limit"),
        ("1\tinf\t0.1\n", "line 2: .* beyond the limit"),
        ("1\t5\t987\n1\t6\t1,234\n", "line 3: '1,234' .* decimal mark or a thousands separator"),
        ("1\t5\t987\n1\t6\t991\n1\t7\t1.234\n", "'1.234' .* decimal mark or a thousands separator"),
        ("1\t5\t0.5\n1\t6\t0,25\n", "line 3: '0,25' .* one number format"),
        ("1\t5\t0.1\n" * 99 + "\0\0\0\n", "line 101: binary data"),
        ("1\t5\t0.1\ntrack name=other\n1\t5\t0.2\n", "line 3: a second track"),
        ("", "no rows of data"),
    ],
)
def test_faults_name_the_line(tmp_path, route, rows, message):
    with pytest.raises(InputError, match=f"sample.txt.*{message}"):
        read(save(tmp_path, "chrom\tpos\tlrr\n" + rows))


def test_unquoted_decimal_commas_between_commas_are_refused(tmp_path):
    with pytest.raises(InputError, match="line 2: 4 columns where 3"):
        read(save(tmp_path, "chrom,pos,lrr\n1,100,0,5\n1,200,0,25\n"))


@pytest.mark.parametrize("form", FORMATS)
def test_every_cut_of_a_gzip_file_is_refused(tmp_path, form):
    whole = gzip.compress(SAVED["clean"](*FORMATS[form]).encode())
    for size in range(2, len(whole)):
        with pytest.raises(InputError, match="truncated"):
            result(form, save(tmp_path, whole[:size]))


def test_bgzf_needs_its_end_block(tmp_path):
    packed = tmp_path / "bins.gz"
    pysam.tabix_compress(str(save(tmp_path, lines(BINS))), str(packed))
    assert result("bedGraph", packed) == EXPECTED["bedGraph"]
    with pytest.raises(InputError, match="truncated"):
        read(save(tmp_path, packed.read_bytes()[:-28]))


def test_a_wrong_checksum_is_refused(tmp_path):
    packed = bytearray(gzip.compress(lines(BINS * 500).encode()))
    packed[-6] ^= 1
    with pytest.raises(InputError, match="corrupt"):
        read(save(tmp_path, bytes(packed)))


def test_an_endless_line_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(decode, "MAX_LINE_BYTES", 2**20)
    with pytest.raises(InputError, match="line 25: longer than 1 MB"):
        read(save(tmp_path, gzip.compress(lines(BINS).encode() + b"7" * 2**23)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04\x14\0", "save the sheet as CSV"),
        (b"\x89HDF\r\n\x1a\n\0", "--format TSV"),
        (b"\x7fELF\x02\x01\x01\0\0\0", "a binary file"),
        (b">chr1\nACGT\nACGT\n", "no table of positions and values"),
    ],
)
def test_other_files_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(save(tmp_path, content))
