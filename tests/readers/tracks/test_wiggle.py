import pytest

from cpstream.errors import InputError
from tests.readers.tracks.reading import observations, read, save

WIGGLE = """track type=wiggle_0 name=a
# two sections
fixedStep chrom=chr1 start=101 step=100 span=100
1
NaN

-1
variableStep chrom=HLA:1 span=5
11 0.5
1e+05\t2
fixedStep chrom=chr2 start=7 step=300
4
5
"""
EXPECTED = [
    ("HLA:1", 10, 15, 0.5),
    ("HLA:1", 99_999, 100_004, 2),
    ("chr1", 100, 200, 1),
    ("chr1", 200, 300, None),
    ("chr1", 300, 400, -1),
    ("chr2", 6, 306, 4),
    ("chr2", 306, 606, 5),
]


@pytest.mark.parametrize(
    "content",
    [WIGGLE, WIGGLE.rstrip(), WIGGLE.replace("\n", "\r\n").encode("utf-16"), WIGGLE.replace("0.5", "0,5")],
    ids=["clean", "unended", "windows", "decimal comma"],
)
def test_sections(tmp_path, route, content):
    dataset = read(save(tmp_path, content))
    assert (observations(dataset), dataset.choices["format"]) == (EXPECTED, "wiggle")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n5\n", "\nfive\n", "line 13: 'five'"),
        ("\n4\n", "\n4 4\n", "line 12: 2 columns where 1"),
        ("11 0.5", "11", "line 9: 1 columns where 2"),
        ("11 0.5", "0 0.5", "line 9: wiggle positions count from 1"),
        ("start=7", "start=0", "line 11: start is '0'"),
        ("start=7", "start=4294967290", "line 12: .* beyond the limit"),
        ("step=300", "step=x", "line 11: step is 'x'"),
        ("chrom=chr2", "", "line 11: .* lacks chrom="),
        ("# two sections", "3", "values come before"),
        ("fixedStep chrom=chr2", "track name=b\nfixedStep chrom=chr1", "line 12: a second track covers chr1"),
    ],
)
def test_faults(tmp_path, route, old, new, message):
    with pytest.raises(InputError, match=message):
        read(save(tmp_path, WIGGLE.replace(old, new)))


@pytest.mark.parametrize("comment", ["#bedGraph section 2:0-70\n", ""])
def test_bed_graph_sections_may_stand_anywhere(tmp_path, route, comment):
    graph = comment + "{0}\t0\t40\t-1\n{0}\t40\t70\t0.5\n"
    text = graph.format("a") + "fixedStep chrom=b start=11 step=30\n3\n" + graph.format("c")
    text += "variableStep chrom=d\n5 2\n" + graph.format("e")
    bins = [(chrom, *row) for chrom in "ace" for row in ((0, 40, -1), (40, 70, 0.5))]
    assert observations(read(save(tmp_path, text))) == sorted([*bins, ("b", 10, 40, 3), ("d", 4, 5, 2)])
