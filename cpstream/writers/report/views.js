// The three pictures: the genome, one chromosome and one breakpoint.

const hasBaf = run.chromosomes.some((chromosome) => chromosome.dots.baf);
const withBaf = (height) => (hasBaf ? [height] : []);
const overlaps = (figure, start, end) => end > figure.start && start < figure.end;

// Chromosomes lie end to end, each as long as the stretch that has data.
let genomeLength = 0;
for (const chromosome of run.chromosomes) {
  chromosome.shift = genomeLength - chromosome.start;
  genomeLength += chromosome.end - chromosome.start;
}

// A scale that holds `levels` and all but the `trim` most extreme share of `values` at each end.
function valueRange(values, levels, trim) {
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  const cut = Math.floor(sorted.length * trim);
  const always = run.unit === "log2 ratio" ? [-0.5, 0.5] : [0];
  const held = [sorted[cut] ?? 0, sorted[sorted.length - 1 - cut] ?? 0, ...always].concat(levels);
  const low = held.reduce((a, b) => Math.min(a, b));
  const high = held.reduce((a, b) => Math.max(a, b));
  const pad = (high - low || 1) * 0.07;
  return [low === 0 ? 0 : low - pad, high + pad];
}

// Leaves room for a one-copy loss and gain, whatever a few extreme dots or segments do.
function overviewRange(chromosomes) {
  const values = chromosomes.flatMap((chromosome) => Array.from(dotsOf(chromosome).value));
  const typical = Float64Array.from(values).sort()[values.length >> 1];
  if (run.unit !== "log2 ratio") return valueRange(values, [1.6 * typical], 0.004);
  const floor = typical - 2; // a homozygous deletion would flatten everything else
  return valueRange(values.map((value) => Math.max(value, floor)), [-1, 0.7], 0.004);
}

function drawSignal(figure, chromosomes, range, shiftOf) {
  const signal = figure.panel(run.unit, ...range);
  const alleles = hasBaf && figure.panel("BAF", 0, 1);
  const count = chromosomes.reduce((sum, chromosome) => sum + dotsOf(chromosome).value.length, 0);
  const radius = Math.min(Math.max(1.3 * Math.sqrt(figure.width / count), 0.8), 2.2);
  for (const chromosome of chromosomes) {
    const { position, value, baf } = dotsOf(chromosome);
    signal.dots(position, value, radius, shiftOf(chromosome));
    if (baf) alleles.dots(position, baf, radius, shiftOf(chromosome));
  }
  for (const chromosome of chromosomes) {
    const shift = shiftOf(chromosome);
    signal.levels(chromosome.segments, shift);
    for (const point of chromosome.breakpoints) {
      const fill = colour(point.evidence >= CONFIDENT ? "posterior" : "dot");
      figure.box(point.start + shift, point.end + shift, 3, 7, fill);
    }
  }
}

// Returns a function that redraws only the mark of the chosen place, since the genome has many dots.
function drawGenome() {
  const canvas = byId("genome");
  const figure = new Figure(canvas, [150, ...withBaf(56)], 0, genomeLength);
  const spans = run.chromosomes.map(({ start, end, shift }) => [start + shift, end + shift]);
  spans.forEach(([start, end], i) => i % 2 && figure.shade(start, end, colour("band"), 0));
  drawSignal(figure, run.chromosomes, overviewRange(run.chromosomes), (chromosome) => chromosome.shift);
  const label = (name) => (spans.length > 8 ? name.replace(/^chr(?=.)/, "") : name);
  const named = spans.map(([start, end], i) => [(start + end) / 2, label(run.chromosomes[i].name), end - start]);
  figure.labels(named.filter(([, , length]) => (length / genomeLength) * figure.width >= 6));

  canvas.onclick = (event) => {
    const position = figure.positionAt(event.offsetX);
    const chromosome = run.chromosomes.findLast((_, i) => i === 0 || spans[i][0] <= position);
    chooseNear(chromosome, position - chromosome.shift);
  };
  const plain = figure.pen.getImageData(0, 0, canvas.width, canvas.height);
  return (chromosome, point) => {
    figure.pen.putImageData(plain, 0, 0);
    const { start, end, shift } = chromosome;
    figure.box(start + shift, end + shift, figure.bottom + 2, 2, colour("posterior"));
    if (point) markChosen(figure, point, shift);
  };
}

function markChosen(figure, point, shift) {
  const peak = (point.peak_start + point.peak_end) / 2 + shift;
  figure.shade(peak, peak, colour("posterior"), 1);
}

function drawChromosome(chromosome, point) {
  const canvas = byId("chromosome");
  const heights = point ? [84, ...withBaf(36)] : [230, ...withBaf(80)];
  const figure = new Figure(canvas, heights, chromosome.start, chromosome.end);
  if (point) figure.shade(point.start, point.end, colour("interval"));
  drawSignal(figure, [chromosome], overviewRange([chromosome]), () => 0);
  if (point) markChosen(figure, point, 0);
  figure.positionAxis();
  canvas.onclick = (event) => chooseNear(chromosome, figure.positionAt(event.offsetX));
}

function drawCloseUp(point) {
  const { position, value, baf, posterior } = dotsOf(point);
  const [first, last] = [Math.min(position[0], point.start), Math.max(position.at(-1), point.end)];
  const pad = (last - first) * 0.015;
  const figure = new Figure(byId("close-up"), [hasBaf ? 130 : 180, ...withBaf(56), 70], first - pad, last + pad);
  figure.shade(point.start, point.end, colour("interval"), 3);

  const segments = point.chromosome.segments.filter(([start, end]) => overlaps(figure, start, end));
  const signal = figure.panel(run.unit, ...valueRange(value, segments.map(([, , level]) => level), 0.01));
  signal.dots(position, value, 2.2);
  signal.levels(segments);
  if (hasBaf) figure.panel("BAF", 0, 1).dots(position, baf ?? [], 2);

  const chance = figure.panel("posterior", 0, Math.min(1, 1.15 * Math.max(...posterior)) || 1);
  for (const other of point.chromosome.breakpoints) {
    if (other === point || !overlaps(figure, other.start, other.end)) continue;
    chance.bars(dotsOf(other).position, dotsOf(other).posterior, "#c3cad2");
  }
  chance.bars(position, posterior, colour("posterior"));
  figure.box(point.start, point.end, 3, 7, colour("posterior"));
  figure.positionAxis();
}
