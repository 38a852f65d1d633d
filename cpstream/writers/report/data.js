// The embedded run: its chromosomes, findings and dots.

const run = JSON.parse(byId("data").textContent);
const CONFIDENT = run.confident; // the evidence below which the BED marks a breakpoint as weak
const passes = (finding) => finding.filter === "PASS" && (Boolean(finding.type) || finding.evidence >= CONFIDENT);
const isLikely = (gene) => gene.p_broken + gene.p_whole >= 0.5;

function unpack(base64, Type) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Type(bytes.buffer);
}

// Makes objects of one kind's rows, which must be read in their order: each takes the next of the packed measures.
function reader(kind) {
  const measures = unpack(run.packed[kind] ?? "", Float32Array).values();
  return (row) => {
    const object = Object.fromEntries(run.fields[kind].map((field, column) => [field, row[column]]));
    for (const field of run.measures[kind] ?? []) {
      const { value } = measures.next();
      object[field] = Number.isFinite(value) ? Number(value.toPrecision(6)) : null;
    }
    return object;
  };
}

const read = Object.fromEntries(Object.keys(run.fields).map((kind) => [kind, reader(kind)]));
const chromosomes = run.chromosomes.map(read.chromosome);
for (const chromosome of chromosomes) {
  const own = (kind) => (row) => Object.assign(read[kind](row), { chromosome });
  const points = chromosome.breakpoints.map(own("breakpoint"));
  chromosome.segments = chromosome.segments.map(read.segment);
  chromosome.events = chromosome.events.map(own("event"));
  for (const event of chromosome.events) {
    event.genes = event.genes.map(read.gene);
    event.ends = [points[event.left], points[event.right]];
    event.band = bandText(event);
  }
  chromosome.breakpoints = points.sort((a, b) => a.name.slice(2) - b.name.slice(2));
}
const events = chromosomes.flatMap((chromosome) => chromosome.events);
const breakpoints = chromosomes.flatMap((chromosome) => chromosome.breakpoints);
for (const findings of [events, breakpoints]) findings.forEach((finding, order) => (finding.order = order));

const observations = chromosomes.reduce((sum, chromosome) => sum + chromosome.observations, 0);
const hasBaf = chromosomes.some((chromosome) => chromosome.has_baf);
const hasGenes = run.has_genes || events.some((event) => event.genes.length);
const hasBands = chromosomes.some((chromosome) => chromosome.bands.length);

function bandsOf({ chromosome, start, end }) {
  return chromosome.bands.filter((band) => band[1] > start && band[0] < end).map((band) => band[2]);
}

// As in 11q14.1 or 9p24.3p13.1.
function bandText(finding) {
  const names = bandsOf(finding).filter(Boolean);
  if (!names.length) return "";
  return finding.chromosome.name.replace(/^chr/i, "") + names[0] + (names.length > 1 ? names.at(-1) : "");
}

// How many of the sorted numbers are below the value.
function rank(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

// Gives each chromosome its dots. Dot i averages the observations from edge[i] to edge[i + 1].
function unpackDots() {
  const series = (name, Type) => unpack(run.dots[name], Type);
  const { scale, steps } = run.dots;
  const [size, position] = [series("size", Uint16Array), series("position", Uint32Array)];
  const value = new Float64Array(series("value", Int16Array)).map((code) => scale * Math.sinh(code / steps));
  const posterior = new Float32Array(series("posterior", Uint8Array)).map((code) => (code / 255) ** 2);
  const baf = new Float32Array(series("baf", Uint8Array)).map((code) => (code === 255 ? NaN : code / 254));
  let [used, usedBaf] = [0, 0];
  for (const chromosome of chromosomes) {
    const count = chromosome.dots;
    const own = (all) => all.subarray(used, used + count);
    const edge = new Uint32Array(count + 1);
    own(size).forEach((observations, i) => (edge[i + 1] = edge[i] + observations));
    chromosome.dots = { edge, position: own(position), value: own(value), posterior: own(posterior) };
    if (chromosome.has_baf) chromosome.dots.baf = baf.subarray(usedBaf, (usedBaf += count));
    used += count;
  }
}
unpackDots();

// The shortest block that most of these observations are stored in.
function commonBlock(edge, first, stop) {
  const total = edge[stop] - edge[first];
  const held = new Float64Array(33);
  for (let i = first; i < stop; i++) held[Math.ceil(Math.log2(edge[i + 1] - edge[i]))] += edge[i + 1] - edge[i];
  let [power, covered] = [0, held[0]];
  while (covered < 0.7 * total) covered += held[++power];
  return 2 ** power;
}

// The dots from `start` to `end` and one more at each side, merged into equal blocks so that their scatter is alike.
function dotsBetween(chromosome, start, end, shortest = 1) {
  const { edge, position, value, posterior, baf } = chromosome.dots;
  const [first, stop] = [Math.max(rank(position, start) - 1, 0), Math.min(rank(position, end + 1) + 1, value.length)];
  const [inner, innerStop] = stop - first > 2 ? [first + 1, stop - 1] : [first, stop];
  const block = Math.max(commonBlock(edge, inner, innerStop), shortest);
  const cuts = new Set(block > 1 ? chromosome.segments.map((segment) => segment.stop) : []);
  const merged = { block, position: [], value: [], posterior: [], baf: [] };
  let counted = first;
  for (let i = first; i < stop; ) {
    const from = i;
    let [sum, frequency, mass, middle] = [0, NaN, 0, i];
    do {
      sum += value[i] * (edge[i + 1] - edge[i]);
      if (baf && Number.isNaN(frequency)) frequency = baf[i];
      i++;
    } while (i < stop && edge[i] % block && !cuts.has(edge[i]));
    while (2 * edge[middle + 1] <= edge[from] + edge[i]) middle++;
    while (counted < middle) mass += posterior[++counted];
    merged.position.push(position[middle]);
    merged.value.push(sum / (edge[i] - edge[from]));
    merged.posterior.push(mass);
    merged.baf.push(frequency);
  }
  return merged;
}

// Whether the data lie in clumps, as targets and slices do: a tenth of the gaps then span nearly everything.
function isClumped() {
  const gaps = [];
  for (const { dots } of chromosomes) dots.position.forEach((at, i) => i && gaps.push(at - dots.position[i - 1]));
  const sorted = Float64Array.from(gaps).sort();
  const total = (numbers) => numbers.reduce((sum, gap) => sum + gap, 0);
  return observations < 2 * gaps.length && total(sorted.subarray(0, sorted.length * 0.9)) < 0.05 * total(sorted);
}
