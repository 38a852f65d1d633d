// Fills the page and keeps the table and the pictures on the same finding.

const NARROWEST = 40; // bases in view
const CLICK_REACH = 8; // pixels
const chosen = { finding: null, gene: null, view: null };
let genome;

const dotsText = (block) => `Each dot is ${block > 1 ? `the mean of up to ${whole(block)} observations` : "one observation"}.`;

function countEvents() {
  const tile = (term, count, style) => element("div", element("dt", term), styled(count ? style : "", element("dd", whole(count))));
  const passing = events.filter(passes);
  for (const [type, one, many] of [["DEL", "loss", "losses"], ["DUP", "gain", "gains"], ["LOH", "LOH", "LOH"]]) {
    const count = passing.filter((event) => event.type === type).length;
    if (type !== "LOH" || hasBaf) byId("totals").append(tile(count === 1 ? one : many, count, type));
  }
  byId("totals").append(tile("filtered", events.length - passing.length, ""));
}

// Shows a stretch, whatever is chosen.
function look({ chromosome, start, end }) {
  const spare = Math.max(NARROWEST - (end - start), 0) / 2;
  const within = (position) => clamp(Math.round(position), chromosome.start, chromosome.end);
  const view = { chromosome, start: within(start - spare), end: within(end + spare) };
  if (view.start === view.end) return;
  chosen.view = view;
  const { finding } = chosen;
  genome.mark(view);
  drawIdeogram(view);
  const { figure, block } = drawView(view, (finding?.ends ?? [finding]).filter(Boolean));
  const erratic = chromosome.unreliable.some((region) => figure.shows(...region)) ? " Hatching marks an unreliable region." : "";
  byId("view-note").textContent = `${dotsText(block)}${finding ? " Intervals are shaded." : ""}${erratic} Drag to zoom.`;
  allowDragging(figure, chromosome);
}

function choose(finding, chromosome = finding.chromosome, view = null) {
  chosen.finding = finding;
  describe(finding, chromosome);
  for (const canvas of byId("ends").querySelectorAll("canvas")) drawEnd(canvas, canvas.point);
  look(view ?? (finding ? surroundings(finding) : wholeOf(chromosome)));
  revealRow(finding);
}

// The listed finding under a click, the shortest if several are, or else the chromosome.
function chooseAt(figure, chromosome, x, otherwise = () => choose(null, chromosome)) {
  const distance = ({ start, end }) => Math.max(figure.x(start) - x, x - figure.x(end), 2);
  const own = listing.list.findings === events ? chromosome.events : chromosome.breakpoints;
  const [best] = own
    .filter((finding) => distance(finding) <= CLICK_REACH && figure.shows(finding.start, finding.end))
    .sort((a, b) => distance(a) - distance(b) || passes(b) - passes(a) || a.end - a.start - (b.end - b.start));
  if (best) choose(best);
  else otherwise();
}

function allowDragging(figure, chromosome) {
  const { canvas } = figure;
  const positionAt = (x) => figure.ruler.from(figure.unitsAt(x));
  canvas.onpointerdown = (down) => {
    const restore = figure.snapshot();
    const reached = ({ offsetX }) => [down.offsetX, offsetX].sort((a, b) => a - b).map(positionAt);
    canvas.setPointerCapture(down.pointerId);
    canvas.onpointermove = (move) => (restore(), figure.faded(0.2, () => figure.shade(...reached(move), colour("dot"))));
    canvas.onpointercancel = () => (restore(), (canvas.onpointermove = canvas.onpointerup = null));
    canvas.onpointerup = (up) => {
      canvas.onpointercancel();
      const [start, end] = reached(up);
      if (Math.abs(up.offsetX - down.offsetX) > 4) look({ chromosome, start, end });
      else chooseAt(figure, chromosome, up.offsetX, () => {});
    };
  };
}

function zoom(factor) {
  const { chromosome, start, end } = chosen.view;
  const ruler = rulerOf(chromosome);
  const [low, high] = [ruler.to(start), ruler.to(end)];
  const growth = ((high - low) * (factor - 1)) / 2;
  look({ chromosome, start: ruler.from(low - growth), end: ruler.from(high + growth) });
}

function redraw() {
  if (!byId("genome").clientWidth) return; // in a hidden frame; a resize follows
  genome = drawGenome();
  byId("genome-note").textContent =
    `${dotsText(genome.block)} Values off the scale rest on its edge, and events are marked along the top. ` +
    `${isEven() ? "Observations are evenly spaced, whatever lies between them. " : ""}Click to look closer.`;
  choose(chosen.finding, chosen.finding?.chromosome ?? chosen.view?.chromosome ?? chromosomes[0], chosen.view);
}

// A link such as sample.report.html#bp3 opens on the event, breakpoint or gene of that name.
function linked() {
  const name = location.hash.slice(1);
  const isMeant = (other) => other.name === name || encodeURIComponent(other.name) === name;
  return events.find(isMeant) ?? breakpoints.find(isMeant) ?? events.find((event) => event.genes.some(isMeant));
}

countEvents();
setUpTable();
byId("unreliable-key").hidden = !chromosomes.some((chromosome) => chromosome.unreliable.length);
if (chromosomes.length) {
  byId("even").checked = isClumped();
  byId("even").onchange = redraw;
  byId("zoom-in").onclick = () => zoom(1 / 2);
  byId("zoom-out").onclick = () => zoom(3);
  byId("zoom-whole").onclick = () => look(wholeOf(chosen.view.chromosome));
  chosen.finding = linked() ?? listing.rows[0] ?? null;
  redraw();
  addEventListener("resize", redraw);
  addEventListener("hashchange", () => linked() && choose(linked()));
} else {
  byId("genome-note").textContent = "There was nothing to analyse.";
  byId("genome").hidden = byId("detail").hidden = true;
}
