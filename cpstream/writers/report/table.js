// The table of breakpoints. Only one page of rows is ever in the document.

const PAGE_ROWS = 100;
const sideOf = (point, step) => point.chromosome.segments[point.index + step][3];
const COLUMNS = [
  { title: "Name", key: (point) => point.order, text: (point) => point.name + (point.support === "baf" ? " (BAF)" : "") },
  { title: `${short(100 * run.level)}% interval`, key: (point) => point.order, text: locusText },
  { title: "Width", key: (point) => point.end - point.start, format: lengthText },
  { title: "Mass", key: (point) => point.mass, format: probabilityText },
  { title: "Left", key: (point) => point.left_level, format: levelText, style: (point) => sideOf(point, 0) },
  { title: "Right", key: (point) => point.right_level, format: levelText, style: (point) => sideOf(point, 1) },
  {
    title: "Evidence",
    key: (point) => point.evidence,
    format: probabilityText,
    tie: (point) => point.log10_bayes_factor,
  },
];

const listing = { rows: breakpoints, page: 0, column: COLUMNS[0], direction: 1 };
const canonical = (name) => name.toLowerCase().replace(/^chr/, "");

// A chromosome, a region or a breakpoint's name; failing those, any part of a name.
function matcher(typed) {
  const query = typed.trim().toLowerCase();
  const named = (name) => new Set(run.chromosomes.filter((other) => canonical(other.name) === canonical(name)));
  const exact = named(query);
  if (exact.size) return (point) => exact.has(point.chromosome);
  if (/^bp\d+$/.test(query)) return (point) => point.name === query;
  const region = query.match(/^(.+):([\d,]*)(?:-([\d,]*))?$/);
  if (!region) return (point) => `${point.name} ${point.chromosome.name}`.toLowerCase().includes(query);
  const [first, last] = region.slice(2).map((digits) => Number((digits ?? "").replaceAll(",", "")));
  const chosen = named(region[1]);
  return (point) => chosen.has(point.chromosome) && point.end >= first && point.start < (last || Infinity);
}

function arrangeRows() {
  const matches = matcher(byId("filter").value);
  const least = Number(byId("least-evidence").value);
  const { key, tie = () => 0 } = listing.column;
  listing.rows = breakpoints
    .filter((point) => point.evidence >= least && matches(point))
    .sort((a, b) => listing.direction * (key(a) - key(b) || tie(a) - tie(b)));
  showPage(0);
}

function tableRow(point) {
  const cells = COLUMNS.map(({ key, text, format, style }) => {
    const cell = element("td", text ? text(point) : format(key(point)));
    if (style) cell.className = style(point);
    return cell;
  });
  const row = Object.assign(element("tr", ...cells), { point, onclick: () => choose(point.chromosome, point) });
  row.classList.toggle("doubtful", point.evidence < CONFIDENT);
  return row;
}

function showPage(page) {
  listing.page = page;
  const { rows } = listing;
  const [first, stop] = [page * PAGE_ROWS, Math.min((page + 1) * PAGE_ROWS, rows.length)];
  byId("breakpoints").tBodies[0].replaceChildren(...rows.slice(first, stop).map(tableRow));
  byId("breakpoints").parentElement.scrollTop = 0;
  const paged = rows.length > PAGE_ROWS;
  const range = paged ? `${whole(first + 1)}–${whole(stop)} of ` : "";
  const hidden = breakpoints.length - rows.length;
  byId("count").textContent = breakpoints.length
    ? range + plural(rows.length, "breakpoint") + (hidden ? `; ${whole(hidden)} filtered out` : "")
    : "No breakpoint was found.";
  Object.assign(byId("previous"), { hidden: !paged, disabled: page === 0 });
  Object.assign(byId("next"), { hidden: !paged, disabled: stop === rows.length });
  highlightRow();
}

// Scrolls the table alone: scrollIntoView would move the page too.
function highlightRow() {
  const scroller = byId("breakpoints").parentElement;
  for (const row of byId("breakpoints").tBodies[0].rows) {
    row.ariaCurrent = row.point === chosen.point ? "true" : null;
    if (!row.ariaCurrent) continue;
    const [lowest, highest] = [row.offsetTop + row.offsetHeight - scroller.clientHeight, row.offsetTop - row.offsetHeight];
    scroller.scrollTop = Math.min(Math.max(scroller.scrollTop, lowest), highest);
  }
}

function revealRow(point) {
  const page = Math.floor(listing.rows.indexOf(point) / PAGE_ROWS);
  if (page >= 0 && page !== listing.page) showPage(page);
  else highlightRow();
}

function sortBy(column) {
  listing.direction = column === listing.column ? -listing.direction : 1;
  listing.column = column;
  for (const other of COLUMNS) other.heading.ariaSort = null;
  column.heading.ariaSort = listing.direction > 0 ? "ascending" : "descending";
  arrangeRows();
}

function filterRows() {
  arrangeRows();
  const [first] = listing.rows;
  if (first && !listing.rows.includes(chosen.point)) choose(first.chromosome, first);
}

function stepThroughRows(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const point = step && listing.rows[listing.rows.indexOf(chosen.point) + step];
  if (!point) return;
  event.preventDefault();
  choose(point.chromosome, point);
}

function setUpTable() {
  for (const column of COLUMNS) {
    column.heading = element("th", Object.assign(element("button", column.title), { onclick: () => sortBy(column) }));
    byId("breakpoints").tHead.rows[0].append(column.heading);
  }
  COLUMNS[0].heading.ariaSort = "ascending";
  byId("filter").oninput = byId("least-evidence").onchange = filterRows;
  byId("previous").onclick = () => showPage(listing.page - 1);
  byId("next").onclick = () => showPage(listing.page + 1);
  byId("breakpoints").onkeydown = stepThroughRows;
  arrangeRows();
}
