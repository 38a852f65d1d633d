"""One input format per module. Detection tries them in this order, and other packages' readers before `table`."""

BUILT_IN = {
    "bam": "cpstream.readers.alignments:AlignmentReader",
    "vcf": "cpstream.readers.variants:VariantReader",
    "bigwig": "cpstream.readers.bigwig:BigWigReader",
    "wiggle": "cpstream.readers.wiggle:WiggleReader",
    "table": "cpstream.readers.table:TableReader",
}
