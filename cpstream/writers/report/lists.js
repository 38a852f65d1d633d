// The columns of the two lists. `key` sorts, and `text` or `format` writes.

const inAllCells = (event) => event.cell_fraction >= 0.995;
const percent = (share) => `${share === null ? "?" : Math.round(100 * share)}%`;
const likelyGenes = (event) => (event.likely ??= [...new Set(event.genes.filter(isLikely).map((gene) => gene.name))]);
const hasReads = breakpoints.some((point) => point.split_reads !== null);
const hasJunctions = breakpoints.some((point) => point.junction !== null);

const inOrder = (title, text) => ({ title, key: (finding) => finding.order, text, align: "words" });
const measure = (title, field, format) => ({ title, key: (finding) => finding[field], format });
const extent = (title) => ({ title, key: (finding) => finding.end - finding.start, format: lengthText });
const tally = (number) => (number === null ? NOTHING : whole(number));
const FILTER_COLUMN = {
  title: "Filter",
  key: (finding) => (finding.filter === "PASS" ? "" : finding.filter),
  text: (finding) => finding.filter.replace(/;.*/, " …").replace("WeakEvidence", "Weak"),
  align: "words",
};

function genesText(event) {
  const names = likelyGenes(event);
  return names.length > 3 ? plural(names.length, "gene") : names.join(", ");
}

const EVENT_COLUMNS = [
  inOrder("Name", (event) => event.name),
  { ...measure("Kind", "type", (type) => KINDS[type]), style: (event) => event.type, align: "words" },
  hasBands ? inOrder("Band", (event) => event.band || event.chromosome.name) : inOrder("Place", locusText),
  extent("Size"),
  {
    ...measure("Copies", "copies"),
    text: (event) => tally(event.copies) + (event.copies !== null && !inAllCells(event) ? ` in ${percent(event.cell_fraction)}` : ""),
  },
  measure("Log₂", "log2_ratio", ratioText),
  measure("Evidence", "evidence", probabilityText),
  { ...FILTER_COLUMN, first: true },
  hasGenes && { title: "Genes", key: (event) => likelyGenes(event).length, text: genesText, align: "words wide" },
];

const BREAKPOINT_COLUMNS = [
  { ...inOrder("Name", (point) => point.name + (point.support === "baf" ? " (BAF)" : "")), first: true },
  inOrder(`${short(100 * run.level)}% interval`, locusText),
  extent("Width"),
  measure("Left", "left_level", levelText),
  measure("Right", "right_level", levelText),
  { ...measure("Evidence", "evidence", probabilityText), tie: (point) => point.log10_bayes_factor },
  hasReads && measure("Split", "split_reads", tally),
  hasReads && measure("Pairs", "read_pairs", tally),
  hasJunctions && { ...measure("Junction", "junction", (name) => name ?? NOTHING), align: "words" },
  breakpoints.some((point) => point.filter !== "PASS") && FILTER_COLUMN,
];

const LISTS = [
  { title: "Events", noun: "event", findings: events, columns: EVENT_COLUMNS.filter(Boolean) },
  { title: "Breakpoints", noun: "breakpoint", findings: breakpoints, columns: BREAKPOINT_COLUMNS.filter(Boolean) },
];
const listOf = (finding) => LISTS[finding.type ? 0 : 1];
