"""Simulated inputs for commands.py and genomes.py. Each is made once and then reused."""

import functools
import multiprocessing
import os
import struct
import subprocess
import sys

import deflate
import numpy as np

READ_LENGTH = 150
DEPTH = 30
HUMAN_MEGABASES = (248, 242, 198, 190, 182, 171, 159, 145, 138, 134, 135, 133)
HUMAN_MEGABASES += (114, 107, 102, 90, 83, 80, 59, 64, 47, 51, 156, 57)
BLOCK_BYTES = 65280

RECORD = np.dtype(
    [
        *((name, "<i4") for name in ("size", "contig", "start")),
        ("name_size", "u1"),
        ("mapq", "u1"),
        *((name, "<u2") for name in ("bin", "operations", "flag")),
        *((name, "<i4") for name in ("bases", "mate_contig", "mate_start", "insert")),
        ("name", "u1", 40),
        ("cigar", "<u4"),
        ("sequence", "u1", READ_LENGTH // 2),
        ("qualities", "u1", READ_LENGTH),
        ("tags", "u1", 39),
    ]
)
NAME = b"A00217:77:HFJWFDSXX:1:1000:00000:000000\0"
TAGS = b"NMC\0ASC\0XSC\0MQC\x3cMCZ150M\0MDZ150\0RGZrun1\0"


def made_once(make):
    """Writes under another name first, so that an interrupted file is never reused.

    It runs in a process of its own, since a command's peak memory is never reported below that of its parent.
    """

    @functools.wraps(make)
    def cached(path, *arguments):
        if not path.exists():
            print(f"making {path}", file=sys.stderr)
            partial = path.with_name("partial." + path.name)
            maker = multiprocessing.get_context("fork").Process(target=make, args=(partial, *arguments))
            maker.start()
            maker.join()
            if maker.exitcode:
                sys.exit(f"could not make {path}")
            os.replace(partial, path)
        return path

    return cached


def human_lengths(total):
    """24 chromosomes in human proportions."""
    return {f"chr{number}": total * size // sum(HUMAN_MEGABASES) for number, size in enumerate(HUMAN_MEGABASES, 1)}


def copy_ratio(rng, count, events=4):
    """1 nearly everywhere, with a few gains and losses."""
    ratio = np.ones(count)
    for start in rng.integers(0, count, events):
        ratio[start : start + rng.integers(count // 2000 + 20, count // 50 + 40)] = rng.choice([0.5, 1.5])
    return ratio


def write_bgzf(path, parts):
    with open(path, "wb") as file:
        for part in parts:
            for at in range(0, len(part), BLOCK_BYTES):
                file.write(_bgzf_block(part[at : at + BLOCK_BYTES]))
        file.write(bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000"))


def _bgzf_block(data):
    packed = deflate.deflate_compress(data, 6)
    header = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(packed) + 25)
    return header + packed + struct.pack("<II", deflate.crc32(data), len(data))


def _bases(contig, length):
    return np.random.default_rng([1, contig]).integers(0, 4, length, dtype=np.uint8)


@made_once
def reference(path, lengths):
    with open(path, "wb") as file:
        for contig, (name, length) in enumerate(lengths.items()):
            text = np.frombuffer(b"ACGT", np.uint8)[_bases(contig, length)].tobytes()
            file.write(f">{name}\n".encode() + b"".join(text[at : at + 80] + b"\n" for at in range(0, length, 80)))


@made_once
def bam(path, lengths, reads):
    """Paired 150-base reads with names, tags, sequencing errors, NovaSeq's four qualities and 5% duplicates.

    Of the reads, 4% are clipped by chance, one in eight of those has an SA tag, and 1.5% have a discordant mate. Each
    step in depth has its own clipped reads.
    """
    write_bgzf(path, _bam_parts(lengths, reads))


def _bam_parts(lengths, reads):
    text = "@HD\tVN:1.6\tSO:coordinate\n" + "".join(f"@SQ\tSN:{name}\tLN:{size}\n" for name, size in lengths.items())
    text += "@RG\tID:run1\tSM:simulated\n"
    yield b"BAM\1" + struct.pack("<i", len(text)) + text.encode() + struct.pack("<i", len(lengths))
    yield b"".join(struct.pack(f"<i{len(name) + 1}si", len(name) + 1, name.encode(), n) for name, n in lengths.items())
    rng = np.random.default_rng(2)
    qualities = rng.choice(np.array([37, 25, 11, 2], np.uint8), 2**24, p=[0.9, 0.06, 0.035, 0.005])
    for contig, length in enumerate(lengths.values()):
        bases = _bases(contig, length)
        ratio = copy_ratio(rng, length // 1000 - 1)
        counts = rng.poisson(ratio * 1000 * reads / sum(lengths.values()))
        starts = np.sort(np.repeat(np.arange(len(counts)) * 1000, counts) + rng.integers(0, 1000, counts.sum()))
        for at in range(0, len(starts), 50_000):
            records = _records(rng, contig, starts[at : at + 50_000], bases, qualities)
            yield _with_clips(rng, records, ratio, list(lengths)[contig], length)


def _with_clips(rng, records, ratio, name, length):
    """The records' bytes, with a second CIGAR operation and a tag spliced in where reads are clipped."""
    count, start = len(records), records["start"].astype(int)
    strays = rng.random(count) < 0.015
    records["mate_start"][strays] = rng.integers(0, length - READ_LENGTH, strays.sum())
    records["flag"][strays] &= ~np.uint16(2)
    clip = np.where(rng.random(count) < 0.04, rng.geometric(0.04, count).clip(1, 110), 0)
    at_end = rng.random(count) < 0.5
    # At a step up, reads that begin just after it are moved onto it, which keeps them in order.
    here, before, after = (ratio[np.clip(start // 1000 + step, 0, len(ratio) - 1)] for step in (0, -1, 1))
    ending = (start % 1000 > 1000 - READ_LENGTH) & (start % 1000 < 960) & (rng.random(count) > after / here)
    beginning = (start % 1000 < 100 * (1 - before / here)) & (before < here)
    clip = np.where(ending, start % 1000 + READ_LENGTH - 1000, np.where(beginning, 5 + start % 1000, clip))
    at_end = ending | (at_end & ~beginning)
    records["start"][beginning] = start[beginning] // 1000 * 1000
    clipped, split = np.flatnonzero(clip), (clip >= 30) & (rng.random(count) < 0.4)
    aligned, soft = (READ_LENGTH - clip) << 4, clip << 4 | 4
    records["cigar"], second = np.where(at_end | (clip == 0), aligned, soft), np.where(at_end, soft, aligned)
    tags = {}
    for row in np.flatnonzero(split).tolist():
        own, rest = f"{clip[row]}M", f"{READ_LENGTH - clip[row]}S"
        strand, cigar = "-" if records["flag"][row] & 16 else "+", rest + own if at_end[row] else own + rest
        tags[row] = f"SAZ{name},{rng.integers(1, length - READ_LENGTH)},{strand},{cigar},60,0;\0".encode()
        records["size"][row] += len(tags[row])
    records["operations"][clipped] += 1
    records["size"][clipped] += 4
    data, parts, done = records.tobytes(), [], 0
    for row in clipped.tolist():
        cut, end = row * RECORD.itemsize + RECORD.fields["sequence"][1], (row + 1) * RECORD.itemsize
        parts += [data[done:cut], struct.pack("<I", second[row]), data[cut:end], tags.get(row, b"")]
        done = end
    return b"".join([*parts, data[done:]])


def _records(rng, contig, starts, bases, qualities):
    count, windows = len(starts), np.lib.stride_tricks.sliding_window_view
    records = np.zeros(count, RECORD)
    reverse = rng.random(count) < 0.5
    insert = rng.normal(400, 60, count).astype(int).clip(READ_LENGTH) * np.where(reverse, -1, 1)
    records["size"], records["name_size"], records["operations"] = RECORD.itemsize - 4, len(NAME), 1
    records["contig"] = records["mate_contig"] = contig
    records["start"], records["bin"], records["insert"] = starts, 4681 + (starts >> 14), insert
    records["mate_start"] = (starts + insert - np.sign(insert) * READ_LENGTH).clip(0, len(bases) - READ_LENGTH)
    records["mapq"] = np.where(rng.random(count) < 0.05, rng.integers(0, 60, count), 60)
    records["flag"] = np.where(reverse, 19, 35) | rng.choice([64, 128], count) | 1024 * (rng.random(count) < 0.05)
    records["bases"], records["cigar"] = READ_LENGTH, READ_LENGTH << 4
    records["name"], records["tags"] = np.frombuffer(NAME, np.uint8), np.frombuffer(TAGS, np.uint8)
    digits = [23, 24, 25, *range(27, 32), *range(33, 39)]
    records["name"][:, digits] = rng.integers(ord("0"), ord("9") + 1, (count, len(digits)))
    records["qualities"] = windows(qualities, READ_LENGTH)[rng.integers(0, len(qualities) - READ_LENGTH, count)]
    read, errors = windows(bases, READ_LENGTH)[starts], np.flatnonzero(rng.random(count) < 0.4)
    read[errors, rng.integers(0, READ_LENGTH, len(errors))] ^= 1
    records["sequence"] = np.uint8(16) << read[:, ::2] | np.uint8(1) << read[:, 1::2]
    records["tags"][errors, 3] = 1
    records["tags"][:, 7] = READ_LENGTH - 5 * records["tags"][:, 3]
    records["tags"][:, 11] = rng.integers(0, 40, count)
    return records


@made_once
def cram(path, source, fasta):
    subprocess.run(["samtools", "view", "-C", "-T", fasta, "-o", path, source], check=True)


@made_once
def index(path, source):
    subprocess.run(["samtools", "index", source, path], check=True)


@made_once
def array_vcf(path, probes):
    write_bgzf(path, _vcf_parts(probes))


def _vcf_parts(probes):
    lengths, rng = human_lengths(3_000_000_000), np.random.default_rng(3)
    lines = ["##fileformat=VCFv4.2", *(f"##contig=<ID={name},length={size}>" for name, size in lengths.items())]
    for key, kind in (("GT", "String"), ("BAF", "Float"), ("LRR", "Float")):
        lines.append(f'##FORMAT=<ID={key},Number=1,Type={kind},Description="{key}">')
    yield "\n".join([*lines, "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tsimulated\n"]).encode()
    for name, count in human_lengths(probes).items():
        positions = np.sort(rng.choice(lengths[name], count, replace=False)) + 1
        ratio = copy_ratio(rng, count)
        copies, genotypes = (2 * ratio).astype(int), np.array(["0/0", "0/1", "1/1"])
        share = rng.binomial(copies, rng.beta(0.8, 0.8, count)) / copies
        calls = genotypes[(share > 0).astype(int) + (share == 1)]
        baf, lrr = (share + rng.normal(0, 0.03, count)).clip(0, 1), 0.6 * np.log2(ratio) + rng.normal(0, 0.18, count)
        rows = zip(positions.tolist(), rng.integers(10**8, size=count), calls, baf.tolist(), lrr.tolist(), strict=True)
        line = name + "\t%d\trs%d\tA\tG\t.\tPASS\t.\tGT:BAF:LRR\t%s:%.4f:%.4f\n"
        yield "".join(line % row for row in rows).encode()


@made_once
def bedgraph(path, lengths):
    """Read counts in 1 kb bins."""
    rng = np.random.default_rng(4)
    with open(path, "w") as file:
        for name, length in lengths.items():
            counts = rng.poisson(200 * copy_ratio(rng, length // 1000)).tolist()
            file.writelines(f"{name}\t{bin_ * 1000}\t{bin_ * 1000 + 1000}\t{n}\n" for bin_, n in enumerate(counts))


@made_once
def stepped_counts(path, bins, breakpoints):
    """Overdispersed counts in 1 kb bins, at 30x. Two copies alternate with a gain or a loss of 10 bins or more."""
    rng, shortest = np.random.default_rng(6), 10
    with open(path, "w") as file:
        for name, size in bins.items():
            events = round(breakpoints / 2 * size / sum(bins.values()))
            shares = rng.dirichlet(np.resize([4.0, 1.0], 2 * events + 1))
            widths = shortest + rng.multinomial(size - shortest * len(shares), shares)
            ratio = np.ones(len(widths))
            ratio[1::2] = rng.choice([0.5, 1.5], events)
            counts = rng.poisson(200 * np.repeat(ratio, widths) * rng.gamma(300, 1 / 300, size)).tolist()
            file.writelines(f"{name}\t{bin_ * 1000}\t{bin_ * 1000 + 1000}\t{n}\n" for bin_, n in enumerate(counts))


@made_once
def per_base_bigwig(path, length):
    """The depth of 150-base reads, with a value for every base."""
    import pyBigWig

    rng, step = np.random.default_rng(5), 5_000_000
    ratio, overhang = copy_ratio(rng, length // 1000), np.zeros(READ_LENGTH, int)
    with pyBigWig.open(str(path), "w") as file:
        file.addHeader([("chr1", length)], maxZooms=0)
        for start in range(0, length, step):
            rate = np.repeat(ratio[start // 1000 : (start + step) // 1000], 1000) * DEPTH / READ_LENGTH
            starts = np.concatenate([overhang, rng.poisson(rate)])
            begun, overhang = np.cumsum(starts), starts[-READ_LENGTH:]
            depth = begun[READ_LENGTH:] - begun[:-READ_LENGTH]
            file.addEntries("chr1", start, values=depth.astype(float), span=1, step=1)
