"""What each stretch of a sample would show if nothing were changed."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cpstream.assemblies.builds import GC_PERCENT, WHOLE_X, possible_builds, pseudoautosomal
from cpstream.assemblies.contigs import canonical, parse_region
from cpstream.assemblies.roles import contig_roles, looks_human
from cpstream.events.alleles import AlleleModel, imbalanced
from cpstream.events.neutral import Neutral, commonest_level, copies_at, flank_level, refine
from cpstream.events.sex import Sex, Signs, infer_sex
from cpstream.events.sex_chromosomes import SexChromosomes
from cpstream.events.sex_depths import SexDepths
from cpstream.events.stretches import Stretches
from cpstream.options import Options
from cpstream.prepare.genome import Genome
from cpstream.signals import Floats

log = logging.getLogger("cpstream")

_SHARED_CONTIGS = ("xy", "25", "par", "par1", "par2")  # where arrays put the probes that X and Y share
_NEAR_ZERO = 0.1  # log2 ratio; a region's level so near to 0 is the genome's, off centre
_MEAN_GC, _GC_SD = 41.0, 2.5


class Baseline:
    """`stretches` has each log2 ratio against what is expected there."""

    def __init__(
        self, genome: Genome, options: Options, chroms: Sequence[str], stretches: Stretches, array: bool
    ) -> None:
        self._genome, self._options = genome, options
        self._roles = contig_roles(genome.lengths)
        if options.sex == "none":
            self._roles = {name: "extra" if role == "extra" else "autosome" for name, role in self._roles.items()}
        self._human = options.sex != "none" and looks_human(genome.lengths)
        named = np.array([self._roles[chrom] for chrom in chroms])[stretches.contig]
        roles = {role: named == role for role in ("autosome", "x", "y", "extra")}
        asked = bool(roles["extra"].all())  # for just these
        if asked:
            roles.update(autosome=roles["extra"], extra=roles["autosome"])
        self.extra = [
            self._roles[chrom] == "extra" and not (asked or (self._human and canonical(chrom) in _SHARED_CONTIGS))
            for chrom in chroms
        ]
        setting = next(rows for rows in roles.values() if rows.any())
        setting = setting & ~stretches.erratic if (setting & ~stretches.erratic).any() else setting
        self.alleles = AlleleModel.fit(stretches.alleles[setting])
        proneness = self._proneness(chroms)[stretches.contig]
        self.copies = 2
        self.neutral = self._neutral(stretches.take(setting), proneness[setting])
        nearest = np.argmax(stretches.size * setting / (np.abs(stretches.log2 - self.neutral.level) + _NEAR_ZERO) ** 4)
        self.level = self.neutral.level  # in the unit of Result.values
        if genome.kind != "log-ratio":
            self.level = float(stretches.level[nearest] * 2 ** (self.neutral.level - stretches.log2[nearest]))
        germline = 2 if options.purity else self.copies
        stretches = replace(
            stretches,
            log2=stretches.log2 - self.neutral.level,
            scatter=self.neutral.scatter * proneness,
            expected=np.full(len(stretches), self.copies),
            germline=np.full(len(stretches), germline),
        )
        self.signs, self.sex = Signs(), Sex("unknown", "--sex none" if options.sex == "none" else "no X or Y")
        if options.sex in ("female", "male"):
            self.sex = Sex(options.sex, "given")
        if roles["x"].any() or roles["y"].any():
            stretches = self._sexed(SexChromosomes.of(stretches, roles, self._shared_regions(), self.alleles, array))
        self.stretches = stretches
        self.human_x = [self._human and self._roles[own] == "x" and genome.lengths[own] > WHOLE_X for own in chroms]
        # Without the sex, or on a contig of no fixed number, a ratio gives no copies.
        unsexed = ("x", "y") if self.sex.name == "unknown" else ()
        self.uncounted = {
            own for own, extra in zip(chroms, self.extra, strict=True) if extra or self._roles[own] in unsexed
        }

    def _proneness(self, chroms: Sequence[str]) -> Floats:
        """Most scatter follows GC content, so a human 19 strays further than a 21."""
        if not self._human or max(self._genome.lengths.values()) < 200_000_000:
            return np.ones(len(chroms))
        gc = np.array([GC_PERCENT.get(canonical(chrom), _MEAN_GC) for chrom in chroms])
        return np.asarray(np.sqrt(0.6 + 0.4 * ((gc - _MEAN_GC) / _GC_SD) ** 2))

    def _neutral(self, stretches: Stretches, proneness: Floats) -> Neutral:
        options, ratios = self._options, self._genome.kind == "log-ratio"
        lost = np.zeros(len(stretches), bool)
        if self.alleles:
            lost = imbalanced(self.alleles.log_likelihoods(stretches.alleles))
        level = commonest_level(stretches, lost, (0.0,) if ratios else ())
        if options.region:
            zoomed = parse_region(options.region, self._genome.lengths).end is not None
            flanks = flank_level(stretches) if zoomed else None
            if ratios and min(abs(level), abs(level if flanks is None else flanks)) > _NEAR_ZERO:
                return refine(stretches, 0.0, proneness)._replace(level=0.0)
            level = level if flanks is None or (ratios and abs(flanks) > _NEAR_ZERO) else flanks
        neutral = refine(stretches, level, proneness)
        if options.ploidy is None:
            return neutral
        purity = options.purity or 1
        copies = max(round(copies_at(neutral.level, stretches, purity, options.ploidy)), 1)
        self.copies = 2 if copies == 1 and (options.purity or options.ploidy > 1) else copies
        normal = 2 * (1 - purity)  # a tumour that is mostly at one copy has lost the other
        return neutral._replace(
            level=neutral.level + math.log2((purity * self.copies + normal) / (purity * copies + normal))
        )

    def _shared_regions(self) -> dict[str, tuple[tuple[int, int], ...]]:
        genome = self._genome
        x_length = max((genome.lengths[name] for name, role in self._roles.items() if role == "x"), default=0)
        builds = possible_builds(genome.declared, True) or possible_builds(genome.lengths, False, genome.bin_size or 0)
        return dict(pseudoautosomal(builds, x_length)) if self._human else {}

    def _sexed(self, chromosomes: SexChromosomes) -> Stretches:
        reference, control = self._reference()
        self.signs = self._with_depths(chromosomes.signs(reference)._replace(control=control), reference)
        inferred = infer_sex(self.signs)
        if self._options.sex is None:
            self.sex = inferred
        elif inferred.name not in ("unknown", self.sex.name):
            log.warning(
                "%s has %s, but --sex is %s; check the sample", self._genome.sample, inferred.reason, self.sex.name
            )
        if control and self.sex.name not in ("unknown", control):
            log.warning(
                "%s is %s, but its control is %s; X and Y allow for that", self._genome.sample, self.sex.name, control
            )
        return chromosomes.expecting(self.sex.name, reference, self._options.purity)

    def _reference(self) -> tuple[tuple[float, float] | None, str | None]:
        """The copies of X and Y that a ratio of 1 stands for, and the control's sex."""
        genome, known = self._genome, self._genome.reference_copies
        if known:
            return known, ("male" if known[0] < 2 else "female") if self._options.control else None
        # Depth of about 1 is a ratio, against a reference that the input does not name.
        ratios = genome.kind == "log-ratio" or (genome.kind == "depth" and 0.7 < self.level < 1.4)
        return None if ratios or self._options.control else (2.0, 2.0), None

    def _with_depths(self, signs: Signs, reference: tuple[float, float] | None) -> Signs:
        genome, options = self._genome, self._options
        if reference is None or genome.kind == "log-ratio":
            return signs._replace(y_noise=SexDepths(genome, self._roles).y_noise())
        if options.region or options.panel:
            return signs
        depths = SexDepths(genome.uncorrected or genome, self._roles)
        if depths.y_is_empty() and not (options.exclude and signs.y is None):
            return signs._replace(y_copies=0.0)
        return signs._replace(y_copies=depths.y_copies()) if genome.uncorrected and signs.y is None else signs
