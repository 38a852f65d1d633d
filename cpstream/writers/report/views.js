// The pictures: the genome, a chromosome's ideogram, any stretch of it, and a breakpoint's close-up.

const FLANK_STRETCH = 4; // a view stops at a hole, once it is this many times wider than its usual spacing implies
const MOST_GENOME_DOTS = 30000;
const END_FLANK = 24; // dots
const withBaf = (height) => (hasBaf ? [height] : []);
const dotRadius = (figure, count) => clamp(1.5 * Math.sqrt(figure.width / count), 0.8, 2.4);
const wholeOf = (chromosome) => ({ chromosome, start: chromosome.start, end: chromosome.end });

// A scale that holds `levels` and all but the `trim` most extreme share of `values` at each end.
function valueRange(values, levels, trim) {
  const sorted = Float64Array.from(values).sort();
  const cut = Math.floor(sorted.length * trim);
  const always = run.unit === "log2 ratio" ? [-0.5, 0.5] : [0];
  const held = [sorted[cut] ?? 0, sorted[sorted.length - 1 - cut] ?? 0, ...always].concat(levels);
  const low = held.reduce((a, b) => Math.min(a, b));
  const high = held.reduce((a, b) => Math.max(a, b));
  const pad = (high - low || 1) * 0.07;
  return [low === 0 ? 0 : low - pad, high + pad];
}

// Leaves room for a one-copy loss and gain, whatever a few extreme dots or segments do.
function overviewRange(values) {
  const typical = Float64Array.from(values).sort()[values.length >> 1];
  if (run.unit !== "log2 ratio") return valueRange(values.map((value) => Math.min(value, 4 * typical || value)), [1.6 * typical], 0.004);
  const floor = typical - 2; // a homozygous deletion would flatten everything else
  return valueRange(values.map((value) => Math.max(value, floor)), [-1, 0.7], 0.004);
}

// The stretch round a finding for which the page holds its finest dots, or only `flank` of those on each side.
function surroundings(finding, flank = Infinity) {
  const { chromosome, view } = finding;
  const { edge, position } = chromosome.dots;
  const [first, last] = [finding.outer_start ?? finding.start, finding.outer_end ?? finding.end];
  const from = Math.max(rank(edge, view[0] + 1) - 1, rank(position, first) - flank);
  const near = position.subarray(from, Math.min(rank(edge, view[1]), rank(position, last + 1) + flank));
  const gaps = near.slice(1).map((at, i) => at - near[i]).sort();
  const reach = isEven() ? Infinity : Math.max((FLANK_STRETCH / 2) * near.length * (gaps[gaps.length >> 1] ?? 0), last - first);
  const kept = near.filter((at) => at >= first - reach && at <= last + reach);
  const start = kept[0] === position[0] ? chromosome.start : kept[0];
  const end = kept.at(-1) === position.at(-1) ? chromosome.end : kept.at(-1);
  return { chromosome, start: Math.min(start ?? first, first), end: Math.max(end ?? last, last) };
}

// Returns the longest block, and a function that redraws only the mark of the view, since the genome has many dots.
function drawGenome() {
  let length = 0;
  // Chromosomes lie end to end, each as long as the stretch that has data.
  const parts = chromosomes.map((chromosome) => {
    const [from, size] = [length, isEven() ? chromosome.observations : chromosome.end - chromosome.start];
    length += size;
    return { chromosome, from, size, ruler: rulerOf(chromosome, from - (isEven() ? 0 : chromosome.start)) };
  });
  const figure = new Figure(byId("genome"), [hasBaf ? 150 : 200, ...withBaf(64)], 0, length);
  const each = (draw) => parts.forEach((part, i) => ((figure.ruler = part.ruler), draw(part, i)));
  // One length of block for all, so that no chromosome looks noisier than it is.
  const shortest = 2 ** Math.max(Math.ceil(Math.log2(observations / MOST_GENOME_DOTS)), 0);
  const block = chromosomes
    .filter((chromosome) => chromosome.observations >= observations / Math.max(chromosomes.length, 100))
    .reduce((most, { dots }) => Math.max(most, commonBlock(dots.edge, 0, dots.value.length)), shortest);
  const names = [];
  each((part, i) => {
    const { name, start, end } = part.chromosome;
    part.dots = dotsBetween(part.chromosome, start, end, block);
    if (i % 2) figure.shade(start, end, colour("band"), 0);
    drawUnreliable(figure, part.chromosome);
    const [left, right] = [figure.x(start), figure.x(end)];
    if (right - left >= 6) names.push([(left + right) / 2, parts.length > 8 ? name.replace(/^chr(?=.)/, "") : name]);
  });
  figure.labels(names);
  const values = parts.flatMap((part) => part.dots.value);
  const signal = figure.panel(run.unit, overviewRange(values));
  const alleles = hasBaf && figure.panel("BAF", [0, 1]);
  const radius = dotRadius(figure, values.length);
  each(({ chromosome, dots }) => {
    signal.dots(dots.position, dots.value, radius);
    if (chromosome.has_baf) alleles.dots(chromosome.dots.position, chromosome.dots.baf, radius);
  });
  drawNeutral(signal);
  each(({ chromosome }) => {
    drawLevels(signal, chromosome);
    drawEventMarks(figure, chromosome);
  });

  figure.canvas.onclick = (click) => {
    const units = figure.unitsAt(click.offsetX);
    const { chromosome, ruler } = parts.findLast((part) => part.from <= units);
    figure.ruler = ruler;
    chooseAt(figure, chromosome, click.offsetX);
  };
  const restore = figure.snapshot();
  const mark = ({ chromosome, start, end }) => {
    restore();
    figure.ruler = parts.find((part) => part.chromosome === chromosome).ruler;
    if (figure.x(end) - figure.x(start) < 30) figure.faded(0.2, () => figure.shade(start, end, colour("posterior"), 5));
    figure.box(start, end, figure.bottom + 2, 3, colour("posterior"), 5);
  };
  return { block: parts.reduce((most, part) => Math.max(most, part.dots.block), 1), mark };
}

function drawIdeogram(view) {
  const { chromosome } = view;
  const end = Math.max(chromosome.end, chromosome.bands.at(-1)?.[1] ?? 0);
  const figure = new Figure(byId("ideogram"), [14], chromosome.bands.length ? 0 : chromosome.start, end, { top: 10, bottom: 6 });
  figure.ruler = { to: (position) => position };
  figure.box(chromosome.start, chromosome.end, 10, 14, colour("band"));
  drawBands(figure, chromosome, 10, 14);
  drawEventMarks(figure, chromosome, 1, 5);
  figure.text(chromosome.name.length > 7 ? "" : chromosome.name, figure.margin.left - 6, 17, "right");
  const [left, right] = [figure.x(view.start), figure.x(view.end)];
  Object.assign(figure.pen, { strokeStyle: colour("posterior"), lineWidth: 2 });
  figure.pen.strokeRect(left - 1.5, 8, right - left + 3, 18);
  figure.canvas.onclick = (click) => chooseAt(figure, chromosome, click.offsetX);
}

function drawData(figure, view, dots, titles) {
  const { chromosome, start, end } = view;
  const levels = chromosome.segments.filter((part) => part.end > start && part.start < end).map((part) => part.level);
  const isWide = dots.value.length > 1300 || levels.length > 12;
  const values = dots.value.filter((_, i) => figure.shows(dots.position[i]));
  const signal = figure.panel(titles[0], isWide ? overviewRange(values) : valueRange(values, levels, 0.01));
  const radius = dotRadius(figure, dots.value.length);
  signal.dots(dots.position, dots.value, radius);
  drawNeutral(signal);
  drawLevels(signal, chromosome);
  if (titles[1]) figure.panel(titles[1], [0, 1]).dots(dots.position, dots.baf, radius);
}

// Returns the figure, and how many observations a dot averages.
function drawView(view, points) {
  const { chromosome, start, end } = view;
  const canvas = byId("view");
  const genes = arrangeGenes(view, canvas.clientWidth - MARGIN.left - MARGIN.right);
  const lower = [genes.height, chromosome.bands.length && 14].filter(Boolean);
  const figure = Figure.of(canvas, [hasBaf ? 130 : 170, ...withBaf(60), 46, ...lower], view);
  const dots = dotsBetween(chromosome, start, end);
  if (chosen.finding?.type) {
    figure.faded(0.06, () => figure.shade(chosen.finding.start, chosen.finding.end, colour(chosen.finding.type)));
  }
  for (const point of points) figure.shade(point.start, point.end, colour("interval"), 3);
  drawUnreliable(figure, chromosome);
  drawEventMarks(figure, chromosome);
  drawData(figure, view, dots, [run.unit, hasBaf && "BAF"]);
  drawPosterior(figure, dots, chromosome.breakpoints.filter((point) => figure.shows(point.start, point.end)));
  if (genes.height) drawGenes(figure, genes);
  if (chromosome.bands.length) drawBands(figure, chromosome, figure.panel("").top, 14);
  figure.positionAxis();
  return { figure, block: dots.block };
}

function drawEnd(canvas, point) {
  const view = surroundings(point, point.support === "baf" ? Infinity : END_FLANK);
  const byAlleles = point.support === "baf";
  const figure = Figure.of(canvas, [byAlleles ? 40 : 64, ...(byAlleles ? [40] : []), 34], view, { top: 8, left: 36, between: 16 });
  const dots = dotsBetween(point.chromosome, view.start, view.end);
  figure.shade(point.start, point.end, colour("interval"), 3);
  drawData(figure, view, dots, [" ", byAlleles && "BAF"]);
  drawPosterior(figure, dots, [point], "");
  figure.positionAxis();
}
