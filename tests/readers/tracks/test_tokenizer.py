"""The compiled route against the plain one, on ordinary and on mangled rows."""

import random

import numpy as np
import pytest

from cpstream.errors import InputError
from cpstream.readers.text import tokenizer
from cpstream.readers.text.cells import NumberColumn
from cpstream.readers.text.decode import Block
from cpstream.readers.text.rows import RowParser, Shape

LABELS = ["chr1", "1", "chr1_alt", "a b", '"q"', '"q,;\t"', '" q "', '"q""r"', "é", "#x", "", "track", "NA"]
NUMBERS = ["NA", "nan", "NaN", "", "inf", ".", "-", "1e5", "1E+05", "-.5", "5.", "+7", "007", '"3"', " 4 ", "1e-300"]
NOISE = ' \t,;"#.-+e0919nNa\x0b\x1cé'


def random_line(rng, delimiter, mark):
    def number():
        digits = rng.choice([f"{rng.gauss(0, 1):.4f}", repr(rng.gauss(0, 1)), str(rng.getrandbits(rng.randint(1, 80)))])
        return (rng.choice(NUMBERS) if rng.random() < 0.2 else digits).replace(".", mark)

    line = delimiter.join([rng.choice(LABELS), number(), rng.choice(LABELS), number(), rng.choice(LABELS)])
    for _ in range(rng.choice([0, 0, 1, 2])):
        at = rng.randint(0, len(line))
        line = line[:at] + rng.choice(NOISE) * rng.randint(0, 2) + line[at + rng.randint(0, 2) :]
    return line + "\n"


def outcome(route, text, delimiter, mark):
    parser = RowParser(Shape("file", delimiter, 5), [0, 4], {1: NumberColumn(mark), 3: NumberColumn(mark)})
    try:
        rows = getattr(parser, route)(Block(7, text.encode()))
    except InputError as error:
        return str(error), []
    labels = [[names[code] for code in codes] for names, codes in rows.labels.values()]
    return (rows.lines.tolist(), labels), list(rows.numbers.values())


def assert_routes_agree(text, delimiter, mark):
    plain, compiled = (outcome(route, text, delimiter, mark) for route in ("parse_plain", "parse_compiled"))
    assert compiled[0] == plain[0], repr(text)
    np.testing.assert_allclose(compiled[1], plain[1], rtol=4e-16, err_msg=repr(text))
    return not isinstance(plain[0], str)


@pytest.mark.parametrize(("delimiter", "mark"), [("\t", "."), (",", "."), (";", ","), (" ", "."), (" ", ",")])
def test_routes_agree(delimiter, mark):
    rng = random.Random(delimiter + mark)
    tried = [random_line(rng, delimiter, mark) for _ in range(1500)]
    accepted = [line for line in tried if assert_routes_agree(line, delimiter, mark)]
    assert 300 < len(accepted) < len(tried)
    assert assert_routes_agree("".join(accepted), delimiter, mark)


def test_ordinary_numbers_are_exact_and_stay_on_the_compiled_route():
    rng = np.random.default_rng(1)
    cells = [f"{x:.{rng.integers(1, 16)}g}" for x in rng.normal(size=5000) * 10.0 ** rng.integers(-3, 12, 5000)]
    found = tokenizer.tokenize(
        "".join(f"c{i % 7}\t{x}\n" for i, x in enumerate(cells)).encode(), "\t", 2, [0], {1: "."}
    )
    assert not found.odd.any()
    assert found.numbers[0].tolist() == [float(cell) for cell in cells]
    assert found.names == [[f"c{i}" for i in range(7)]]


@pytest.mark.filterwarnings("ignore:overflow")
def test_no_index_leaves_its_array(monkeypatch):
    """Run as plain Python, the scan has its every index checked by NumPy."""

    def checked_scan(text, *rest):
        return scan(text.astype(np.int64), *rest)

    scan = tokenizer._scan.py_func
    monkeypatch.setattr(tokenizer, "_scan", checked_scan)
    rng = random.Random(2)
    for _ in range(1500):
        text = "".join(rng.choices(NOISE + "\n\n", k=rng.randint(1, 24)))
        assert_routes_agree(text, rng.choice("\t,; "), ".")


def blocks_then_a_fault(texts):
    yield from (Block(1 + 20_000 * number, text.encode()) for number, text in enumerate(texts))
    raise InputError("truncated")


@pytest.mark.parametrize("threads", [1, 2])
def test_tokenizing_ahead_changes_neither_values_nor_the_first_fault(threads):
    def parse(*cells):
        parser = RowParser(Shape("t", ";", 2), [0], {1: NumberColumn()})
        texts = [f"chr1;{cell}\n" * 19_999 + f"chr1;{last}\n" for cell, last in cells]
        return parser.parse_all(blocks_then_a_fault(texts), threads)

    blocks = parse(("10", "0,5"), ("1.234", "7"))  # the comma makes the later point a thousands separator
    assert [next(blocks)[1].numbers[1][0] for _ in range(2)] == [10, 1234]
    with pytest.raises(InputError, match="truncated"):
        next(blocks)
    with pytest.raises(InputError, match="line 20000"):
        list(parse(("10", "ten")))
