// The words beside the table: the chosen event with its ends and genes, or a breakpoint, or a chromosome.

const MOST_GENES_LISTED = 300;

function describe(finding, chromosome) {
  const put = (id, ...content) => byId(id).replaceChildren(...content);
  const event = finding?.type ? finding : null;
  put("locus", locusText(finding ?? wholeOf(chromosome)));
  put("iscn", event?.iscn ?? "");
  put("ends");
  if (event) {
    const kind = styled(event.type, element("span", KINDS[event.type]));
    put("chosen-name", `${event.name} · ${lengthText(event.end - event.start)} `, kind, event.band && ` of ${event.band}`);
    put("verdict", eventVerdict(event), ...doubts(event));
    event.ends.forEach((point, side) => addEnd(["Start", "End"][side], point, side ? event.end : event.start + 1));
  } else if (finding) {
    put("chosen-name", finding.name);
    put("verdict", breakpointVerdict(finding), ...doubts(finding));
  } else {
    put("chosen-name", chromosomeText(chromosome));
    const counts = [[chromosome.events.length, "event"], [chromosome.breakpoints.length, "breakpoint"]];
    put("verdict", `${counts.map((count) => plural(...count)).join(" and ")} in ${plural(chromosome.observations, "observation")}.`);
  }
  listGenes(event);
}

function eventVerdict(event) {
  const { copies, copies_probability: chance } = event;
  const share = event.cell_fraction === null ? "an unknown share" : percent(event.cell_fraction);
  const number =
    copies === null
      ? "Copies cannot be told"
      : `${copies} ${copies === 1 ? "copy" : "copies"}${inAllCells(event) ? "" : ` in ${share} of cells`}` +
        (chance === null ? "" : ` (probability ${probabilityText(chance)})`);
  const notes = event.notes.map((note) => ` ${note[0].toUpperCase()}${note.slice(1).replace(/\.?$/, ".")}`);
  return (
    `${number}. Evidence ${probabilityText(event.evidence)}, from a log₂ ratio of ${ratioText(event.log2_ratio)} ` +
    `over ${plural(event.observations, "observation")}.${notes.join("")}`
  );
}

function breakpointVerdict(point) {
  return (
    `Evidence ${probabilityText(point.evidence)} (log₁₀ Bayes factor ${short(point.log10_bayes_factor)})` +
    `${point.support === "baf" ? ", from allele frequencies alone" : ""}. ` +
    `The interval has mass ${probabilityText(point.mass)}, and the most probable place, ` +
    `${rangeText(point.peak_start, point.peak_end)}, has ${probabilityText(point.peak_probability)}. ${readsText(point)}`
  );
}

function doubts({ filter }) {
  return filter === "PASS" ? [] : [" ", element("b", `Filtered as ${filter.replaceAll(";", ", ")}.`)];
}

// Empty where no reads or junctions were weighed.
function readsText({ split_reads: split, read_pairs: pairs, junction, junction_probability: chance, exact }) {
  const parts = [
    split && plural(split, "split read"),
    pairs && plural(pairs, "discordant pair"),
    junction !== null && `junction ${junction} (probability ${probabilityText(chance)})`,
  ].filter(Boolean);
  if (!parts.length) return split === null ? "" : "No read shows a junction here.";
  return `${exact ? "Placed" : "Supported"} by ${parts.join(", ")}.`;
}

function addEnd(title, point, position) {
  if (!point) {
    const words = `At ${whole(position)}, with no breakpoint: no step can be seen there, as where the data end.`;
    return byId("ends").append(element("div", element("h3", title), styled("note", element("p", words))));
  }
  const link = Object.assign(element("a", point.name), { href: `#${point.name}` });
  link.onclick = (click) => (click.preventDefault(), choose(point));
  const canvas = Object.assign(element("canvas"), { point, role: "img", ariaLabel: `Data and posterior at ${point.name}` });
  const reads = element("p", readsText(point));
  reads.className = point.split_reads || point.read_pairs || point.junction ? "reads" : "note";
  const interval = `${short(100 * run.level)}% interval ${rangeText(point.start, point.end)}`;
  const heading = element("h3", `${title}, within ${lengthText(point.end - point.start)} · `, link);
  byId("ends").append(element("div", heading, canvas, element("p", interval), reads));
}

function geneEffect({ p_broken: broken, p_exon: exon, p_whole: covered }) {
  const chances = {
    "whole gene": covered,
    "some exons": exon - covered,
    "intron only": broken + covered - exon,
    "not touched": 1 - broken - covered,
  };
  return Object.keys(chances).reduce((best, effect) => (chances[effect] > chances[best] ? effect : best));
}

function geneRow(gene, chromosome) {
  const [longest, ...others] = gene.transcript.split(",");
  const transcripts = longest + (others.length ? ` +${others.length}` : "");
  const words = [gene.name, transcripts, geneEffect(gene)].map((text) => styled("words", element("td", text)));
  words[1].title = gene.transcript.replaceAll(",", ", ");
  const chances = [gene.p_exon, gene.p_broken, gene.p_whole].map((chance) => element("td", probabilityText(chance)));
  const row = element("tr", ...words, ...chances);
  row.classList.toggle("doubtful", !isLikely(gene));
  row.onclick = () => {
    chosen.gene = gene;
    const flank = (gene.end - gene.start) / 4;
    look({ chromosome, start: gene.start - flank, end: gene.end + flank });
  };
  return row;
}

// A gene that the filter asks for comes first, then those that an end may break.
function listGenes(event) {
  byId("gene-list").hidden = !event || !hasGenes;
  const query = byId("filter").value.trim().toLowerCase();
  const weight = ({ name, p_broken }) =>
    query && name.toLowerCase().includes(query) ? 3 + (name.length === query.length) : p_broken >= 0.05;
  const genes = [...(event?.genes ?? [])].sort((a, b) => weight(b) - weight(a));
  chosen.gene = genes.find((gene) => weight(gene) >= 3);
  const beyond = genes.length > MOST_GENES_LISTED ? `; the first ${MOST_GENES_LISTED} are listed, and the filter finds any` : "";
  byId("gene-count").textContent = genes.length ? `${plural(genes.length, "gene")} within reach of ${event.name}${beyond}` : `No gene is within reach of ${event?.name}`;
  byId("genes").hidden = !genes.length;
  byId("genes").tBodies[0].replaceChildren(...genes.slice(0, MOST_GENES_LISTED).map((gene) => geneRow(gene, event.chromosome)));
}
