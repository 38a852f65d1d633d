// What is drawn along a chromosome: levels, events, unreliable regions, the posterior, genes and bands.

const PALE = 0.35; // the opacity of what does not pass
const LONGEST_SPIKE = 100; // bases; a longer piece is the rest of its gap, of which reads say nothing
const GENE_ROW = 27;
const MOST_GENE_ROWS = 3;
const STAINS = { gneg: "#ffffff", gpos25: "#cfd4da", gpos50: "#9aa3ad", gpos75: "#6a747f", gpos100: "#39424c" };

const hatching = (() => {
  const tile = Object.assign(document.createElement("canvas"), { width: 5, height: 5 });
  const pen = tile.getContext("2d");
  pen.fillStyle = colour("hatch");
  for (let i = 0; i < 5; i++) pen.fillRect(i, 4 - i, 1, 1);
  return pen.createPattern(tile, "repeat");
})();

function drawUnreliable(figure, chromosome) {
  for (const [start, end] of chromosome.unreliable) figure.shade(start, end, hatching, 3);
}

// Those that pass come last, and so lie on top.
function drawEventMarks(figure, chromosome, top = 3, height = 8) {
  for (const passing of [false, true]) {
    for (const event of chromosome.events.filter((event) => passes(event) === passing)) {
      figure.faded(passing ? 1 : PALE, () => figure.box(event.start, event.end, top, height, colour(event.type), 2.5));
    }
  }
}

function drawNeutral(panel) {
  if (run.neutral === null || run.neutral < panel.low || run.neutral > panel.high) return;
  const { pen, margin, width } = panel.figure;
  pen.fillStyle = colour("faint");
  for (let x = 0; x < width - 4; x += 8) pen.fillRect(margin.left + x, Math.round(panel.y(run.neutral)), 4, 1);
}

function drawLevels(panel, chromosome) {
  const { figure } = panel;
  const starts = chromosome.events.map((event) => event.start);
  for (const { start, end, level } of chromosome.segments) {
    const middle = (start + end) / 2;
    const before = chromosome.events[rank(starts, middle + 0.25) - 1];
    const event = before?.end >= middle ? before : null;
    const thickness = event ? 3 : 2;
    figure.faded(event && !passes(event) ? 0.55 : 1, () =>
      figure.box(start, end, panel.y(level) - thickness / 2, thickness, colour(event?.type ?? "ink"), thickness),
    );
  }
}

// Bar i stands between dots i - 1 and i. Where reads tell bases apart, those stand in front.
function drawPosterior(figure, dots, points, title = "posterior") {
  const spikes = new Map();
  for (const { name, peak_start: peak, bases } of points) {
    for (const [start, end, mass] of bases) {
      if (!figure.shows(start, end) || (figure.x(end) - figure.x(start) > 3 && end - start > LONGEST_SPIKE)) continue;
      const column = `${name} ${Math.round((figure.x(start) - figure.x(peak)) / 3)}`; // centred, so no peak is split
      const [first, , sum] = spikes.get(column) ?? [start, end, 0];
      spikes.set(column, [first, end, sum + mass]);
    }
  }
  const tallest = [...dots.posterior, ...[...spikes.values()].map((spike) => spike[2])].reduce((a, b) => Math.max(a, b));
  const panel = figure.panel(title, [0, Math.min(1, 1.15 * tallest) || 1]);
  const drawGaps = () =>
    dots.posterior.forEach((mass, i) => {
      if (i && mass > 0) panel.bar(dots.position[i - 1], dots.position[i], mass, colour("posterior"));
    });
  figure.faded(spikes.size ? 0.45 : 1, drawGaps);
  for (const spike of spikes.values()) panel.bar(...spike, colour("reads"), 2.5);
}

// The genes in view, each on a row where there is room for its name. Those that an end may break choose first.
function arrangeGenes({ chromosome, start, end }, width) {
  // A gene within reach of several events is drawn once, as hit if any hits it.
  const hits = chromosome.events.flatMap((event) => event.genes).sort((a, b) => isLikely(a) - isLikely(b));
  const all = new Map(hits.map((gene) => [gene.name + gene.start, gene]));
  const shown = [...all.values()].filter((gene) => gene.end > start && gene.start < end);
  const ruler = rulerOf(chromosome);
  const x = (at) => (width * (ruler.to(clamp(at, start, end)) - ruler.to(start))) / (ruler.to(end) - ruler.to(start));
  const weight = (gene) => (gene.name === chosen.gene?.name ? 2 : Math.round(gene.p_broken));
  const rows = [];
  const crowded = [];
  for (const gene of shown.sort((a, b) => weight(b) - weight(a) || b.end - b.start - (a.end - a.start))) {
    const half = Math.min(3.6 * (gene.name.length + 2), width / 2);
    const middle = clamp((x(gene.start) + x(gene.end)) / 2, half, width - half);
    const place = { gene, middle, left: Math.min(x(gene.start), middle - half), right: Math.max(x(gene.end), middle + half) };
    const row = rows.find((taken) => taken.every((other) => other.left > place.right + 5 || other.right < place.left - 5));
    if (row) row.push(place);
    else if (rows.length < MOST_GENE_ROWS) rows.push([place]);
    else crowded.push(gene);
  }
  return { rows, crowded, height: rows.length * GENE_ROW + (crowded.length ? 6 : 0) };
}

function drawGenes(figure, { rows, crowded }) {
  const { top, height } = figure.panel("genes");
  const fillOf = (gene) => colour(isLikely(gene) ? "gene" : "faint");
  rows.forEach((row, i) => {
    const y = top + i * GENE_ROW + 6;
    for (const { gene, middle } of row) {
      const [thickness, fill] = [gene.exons.length ? 1.5 : 5, fillOf(gene)];
      figure.box(gene.start, gene.end, y - thickness / 2, thickness, fill);
      for (const [start, end] of gene.exons) figure.box(start, end, y - 5, 10, fill);
      const label = { "+": `${gene.name} →`, "-": `← ${gene.name}` }[gene.strand] ?? gene.name;
      figure.text(label, figure.margin.left + middle, y + 13, "center", fill);
    }
  });
  figure.faded(0.5, () => crowded.forEach((gene) => figure.box(gene.start, gene.end, top + height - 5, 4, fillOf(gene), 1)));
}

function drawBands(figure, chromosome, top, height) {
  for (const [start, end, name, stain] of chromosome.bands) {
    figure.box(start, end, top, height, stain === "acen" ? colour("centromere") : (STAINS[stain] ?? "#b9c4d6"), 0);
    const [left, right] = [figure.x(start), figure.x(end)];
    if (right - left < figure.pen.measureText(name).width + 4) continue;
    const dark = ["gpos75", "gpos100", "acen"].includes(stain);
    figure.text(name, (left + right) / 2, top + height / 2 + 0.5, "center", dark ? "white" : colour("ink"));
  }
  figure.pen.strokeStyle = colour("dot");
  figure.pen.strokeRect(figure.margin.left + 0.5, top + 0.5, figure.width - 1, height - 1);
}
