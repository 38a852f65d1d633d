// Fills the page and keeps the table and the pictures on the same breakpoint.

const chosen = { chromosome: null, point: null };
let markGenome;

function fillList(id, entries) {
  const rows = entries.map(([term, value]) => element("div", element("dt", term), element("dd", value)));
  byId(id).replaceChildren(...(rows.length ? rows : [element("div", element("dt", "none"))]));
}

function describeRun() {
  const widths = Float64Array.from(breakpoints, (point) => point.end - point.start).sort();
  const median = Math.round((widths[(widths.length - 1) >> 1] + widths[widths.length >> 1]) / 2);
  byId("source").textContent = [run.input, run.genome, `cpstream ${run.version}`].filter(Boolean).join(" · ");
  fillList("totals", [
    ["breakpoints", whole(breakpoints.length)],
    [`with evidence ≥ ${CONFIDENT}`, whole(breakpoints.filter((point) => point.evidence >= CONFIDENT).length)],
    ["median interval", widths.length ? lengthText(median) : "–"],
    ["observations", whole(run.chromosomes.reduce((sum, chromosome) => sum + chromosome.observations, 0))],
    ["chromosomes", whole(run.chromosomes.length)],
  ]);
  const readable = ([term, value]) => [term.replaceAll("_", " "), value];
  fillList("choices", Object.entries(run.choices).map(readable));
  fillList("noise", Object.entries(run.noise).map(([term, value]) => readable([term, short(value)])));
  fillList("skipped", Object.entries(run.skipped).map(([reason, count]) => [reason, whole(count)]));

  const block = run.chromosomes.reduce((most, chromosome) => Math.max(most, chromosome.dots.block), 1);
  byId("genome-note").textContent = run.chromosomes.length
    ? `Each dot is ${block > 1 ? `the mean of up to ${whole(block)} observations` : "one observation"}; values off ` +
      "the scale rest on its edge. Marks along the top are breakpoints. Click to look closer."
    : "There was nothing to analyse.";
}

function describeBreakpoint(point) {
  byId("chosen-name").textContent = point.name;
  byId("locus").textContent = locusText(point);
  byId("verdict").textContent =
    `Evidence ${probabilityText(point.evidence)} (log₁₀ Bayes factor ${short(point.log10_bayes_factor)})` +
    `${point.support === "baf" ? ", from allele frequencies alone" : ""}. ` +
    `The most probable gap, ${whole(point.peak_start + 1)}-${whole(point.peak_end)}, ` +
    `has probability ${probabilityText(point.peak_probability)}.`;
  const { block } = point.dots;
  byId("close-up-note").textContent =
    "The interval is shaded, lines are fitted levels, and grey bars belong to neighbouring breakpoints." +
    (block > 1 ? ` Each dot averages ${whole(block)} observations, and each bar adds up as many gaps.` : "");
}

function choose(chromosome, point) {
  Object.assign(chosen, { chromosome, point });
  const name = chromosome.name.length > 2 ? chromosome.name : `Chromosome ${chromosome.name}`;
  byId("chromosome-name").textContent = `${name} · ${plural(chromosome.breakpoints.length, "breakpoint")}`;
  byId("chosen").hidden = !point;
  markGenome(chromosome, point);
  drawChromosome(chromosome, point);
  if (point) {
    describeBreakpoint(point);
    drawCloseUp(point);
  }
  revealRow(point);
}

function chooseNear(chromosome, position) {
  const distance = (point) => Math.abs((point.peak_start + point.peak_end) / 2 - position);
  const nearer = (best, point) => (best && distance(best) <= distance(point) ? best : point);
  choose(chromosome, chromosome.breakpoints.reduce(nearer, null));
}

function redraw() {
  if (!byId("genome").clientWidth) return; // in a hidden frame; a resize follows
  markGenome = drawGenome();
  choose(chosen.chromosome, chosen.point);
}

describeRun();
setUpTable();
if (run.chromosomes.length) {
  // A link such as sample.report.html#bp3 opens on that breakpoint.
  const linked = () => breakpoints.find((point) => `#${point.name}` === location.hash);
  chosen.point = linked() ?? breakpoints.find((point) => point.evidence >= CONFIDENT) ?? breakpoints[0] ?? null;
  chosen.chromosome = chosen.point?.chromosome ?? run.chromosomes[0];
  redraw();
  addEventListener("resize", redraw);
  addEventListener("hashchange", () => linked() && choose(linked().chromosome, linked()));
} else {
  byId("genome").hidden = byId("detail").hidden = true;
}
