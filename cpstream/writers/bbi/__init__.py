"""Writes BigWig and bigBed, which share one container (BBI): compressed blocks, two index trees and zoom levels."""

from cpstream.writers.bbi.bigbed import BigBedFile
from cpstream.writers.bbi.bigwig import BigWigFile, write_bigwig

__all__ = ["BigBedFile", "BigWigFile", "write_bigwig"]
