"""The two indexes of a BBI file: a B+ tree of chromosome names and an R-tree of blocks.

A *locus* is a chromosome's number shifted left by 32 bits plus a position, so loci sort as the file does.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

POSITION_MASK = 2**32 - 1
_FANOUT = 256
_NODE = struct.Struct("<?xH")  # is a leaf, number of entries
_OFFSET = struct.Struct("<Q")


class Block(NamedTuple):
    start: int  # loci
    end: int
    offset: int  # in the file
    size: int


def chromosome_tree(lengths: Mapping[str, int], offset: int) -> bytes:
    """The tree to store at `offset`. Chromosomes are numbered in the order given."""
    entries = sorted((name.encode(), number, length) for number, (name, length) in enumerate(lengths.items()))
    width = max((len(name) for name, _, _ in entries), default=1)
    fanout = min(max(len(entries), 1), _FANOUT)
    header = struct.pack("<IIIIQ8x", 0x78CA8C91, fanout, width, 8, len(entries))
    leaves = [struct.pack(f"<{width}sII", *entry) for entry in entries]
    return header + _nodes(leaves, lambda first, _: leaves[first][:width], offset + len(header), (fanout, width, 8))


def block_tree(blocks: Sequence[Block], offset: int, items_per_block: int) -> bytes:
    """The tree to store at `offset`, straight after the blocks."""

    def bounds(first: int, stop: int) -> bytes:
        covered = blocks[first:stop] or [Block(0, 0, 0, 0)]
        start, end = covered[0].start, max(block.end for block in covered)
        return struct.pack("<IIII", start >> 32, start & POSITION_MASK, end >> 32, end & POSITION_MASK)

    header = struct.pack(
        "<IIQ16sQI4x", 0x2468ACE0, _FANOUT, len(blocks), bounds(0, len(blocks)), offset, items_per_block
    )
    leaves = [bounds(i, i + 1) + struct.pack("<QQ", block.offset, block.size) for i, block in enumerate(blocks)]
    return header + _nodes(leaves, bounds, offset + len(header), (_FANOUT, 16, 16))


def _nodes(leaves: list[bytes], key: Callable[[int, int], bytes], offset: int, shape: tuple[int, int, int]) -> bytes:
    """A tree's nodes, root first, each padded to full size. `key(first, stop)` describes a range of the leaves."""
    fanout, key_size, value_size = shape
    leaf_size = _NODE.size + fanout * (key_size + value_size)
    branch_size = _NODE.size + fanout * (key_size + _OFFSET.size)
    reach = 1  # leaves under one entry of the current level
    while reach * fanout < len(leaves):
        reach *= fanout
    levels = []
    while reach > 1:
        firsts = range(0, len(leaves), reach)
        offset += -(-len(firsts) // fanout) * branch_size
        child_size = leaf_size if reach == fanout else branch_size
        entries = [key(first, first + reach) + _OFFSET.pack(offset + i * child_size) for i, first in enumerate(firsts)]
        levels.append(_level(entries, fanout, branch_size, is_leaf=False))
        reach //= fanout
    return b"".join(levels) + _level(leaves, fanout, leaf_size, is_leaf=True)


def _level(entries: list[bytes], fanout: int, node_size: int, *, is_leaf: bool) -> bytes:
    nodes = (entries[first : first + fanout] for first in range(0, max(len(entries), 1), fanout))
    return b"".join((_NODE.pack(is_leaf, len(node)) + b"".join(node)).ljust(node_size, b"\0") for node in nodes)
