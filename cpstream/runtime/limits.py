"""Sizes beyond which input is refused, set well above what labs bring."""

MAX_OBSERVATIONS = 20_000_000  # on one chromosome, after binning
MAX_BREAKPOINTS = 20_000  # on one chromosome
MAX_POSITION = 2**32 - 1  # BigWig stores 32-bit coordinates
MAX_LINE_BYTES = 64 * 2**20  # a VCF line of a million samples
MAX_DRAWS = 1_000_000
