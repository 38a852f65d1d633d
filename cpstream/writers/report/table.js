// The table, which shows one of the lists in lists.js. Only one page of rows is ever in the document.

const PAGE_ROWS = 100;
const listing = { list: null, rows: [], page: 0, column: null, direction: 1 };

// A chromosome, a region, a band, or the name of a finding or a gene; failing those, any part of a name.
function matcher(typed, findings) {
  const query = typed.trim().toLowerCase();
  if (!query) return () => true;
  const named = (name) => new Set(chromosomes.filter((other) => canonical(other.name) === canonical(name)));
  const exact = named(query);
  if (exact.size) return (finding) => exact.has(finding.chromosome);

  const names = (finding) => [finding, ...(finding.genes ?? [])].map(({ name }) => name.toLowerCase());
  const isNamed = (finding) => names(finding).includes(query);
  if (findings.some(isNamed)) return isNamed;

  const [, chrom, band] = query.match(/^(.+?)([pq][\d.]*)$/) ?? [];
  const banded = named(chrom ?? "");
  if (banded.size) return (finding) => banded.has(finding.chromosome) && bandsOf(finding).some((own) => own.startsWith(band));

  const region = query.match(/^(.+):([\d,]*)(?:-([\d,]*))?$/);
  if (region) {
    const [first, last] = region.slice(2).map((digits) => Number((digits ?? "").replaceAll(",", "")));
    const places = named(region[1]);
    const limit = last || (region[3] === undefined && first) || Infinity;
    return (finding) => places.has(finding.chromosome) && finding.end >= first && finding.start < limit;
  }
  return (finding) => [...names(finding), finding.chromosome.name, finding.filter].join(" ").toLowerCase().includes(query);
}

// What is not known comes last in either direction.
function compare(a, b) {
  if (a === b) return 0;
  if (a === null || b === null) return a === null ? 1 : -1;
  return listing.direction * (a < b ? -1 : 1);
}

function arrangeRows() {
  const { findings } = listing.list;
  const matches = matcher(byId("filter").value, findings);
  const [least, kind] = [byId("least-evidence").value, findings === events && byId("kind").value];
  const isFirm = least === "PASS" ? passes : (finding) => finding.evidence >= Number(least);
  const { key, tie = () => 0 } = listing.column;
  listing.rows = findings
    .filter((finding) => isFirm(finding) && (!kind || finding.type === kind) && matches(finding))
    .sort((a, b) => compare(key(a), key(b)) || compare(tie(a), tie(b)));
  showPage(0);
}

function tableRow(finding) {
  const cells = listing.list.columns.map(({ key, text, format, style, align = "" }) => {
    const words = text ? text(finding) : format(key(finding));
    return Object.assign(element("td", words), { className: `${align} ${style?.(finding) ?? ""}`, title: words });
  });
  const row = Object.assign(element("tr", ...cells), { finding, onclick: () => choose(finding) });
  row.classList.toggle("doubtful", !passes(finding));
  return row;
}

function showPage(page) {
  listing.page = page;
  const { rows, list } = listing;
  const [first, stop] = [page * PAGE_ROWS, Math.min((page + 1) * PAGE_ROWS, rows.length)];
  byId("findings").tBodies[0].replaceChildren(...rows.slice(first, stop).map(tableRow));
  byId("findings").parentElement.scrollTop = 0;
  const paged = rows.length > PAGE_ROWS;
  const range = paged ? `${whole(first + 1)}–${whole(stop)} of ` : "";
  const hidden = list.findings.length - rows.length;
  byId("count").textContent = list.findings.length
    ? range + plural(rows.length, list.noun) + (hidden ? `; ${whole(hidden)} hidden` : "")
    : `No ${list.noun} was found.`;
  Object.assign(byId("previous"), { hidden: !paged, disabled: page === 0 });
  Object.assign(byId("next"), { hidden: !paged, disabled: stop === rows.length });
  highlightRow();
}

// Scrolls the table alone: scrollIntoView would move the page too.
function highlightRow() {
  const scroller = byId("findings").parentElement;
  for (const row of byId("findings").tBodies[0].rows) {
    row.ariaCurrent = row.finding === chosen.finding ? "true" : null;
    if (!row.ariaCurrent) continue;
    const [lowest, highest] = [row.offsetTop + row.offsetHeight - scroller.clientHeight, row.offsetTop - row.offsetHeight];
    scroller.scrollTop = clamp(scroller.scrollTop, lowest, highest);
  }
}

function revealRow(finding) {
  if (finding && listOf(finding) !== listing.list) showList(listOf(finding));
  const page = Math.floor(listing.rows.indexOf(finding) / PAGE_ROWS);
  if (page >= 0 && page !== listing.page) showPage(page);
  else highlightRow();
}

function sortBy(column) {
  listing.direction = column === listing.column ? -listing.direction : 1;
  listing.column = column;
  for (const other of listing.list.columns) other.heading.ariaSort = null;
  column.heading.ariaSort = listing.direction > 0 ? "ascending" : "descending";
  arrangeRows();
}

function showList(list) {
  Object.assign(listing, { list, column: null });
  for (const other of LISTS) other.tab.ariaSelected = String(other === list);
  byId("kind").hidden = list.findings !== events;
  byId("findings").tHead.rows[0].replaceChildren(...list.columns.map((column) => column.heading));
  sortBy(list.columns.find((column) => column.first));
}

function followRows() {
  const [first] = listing.rows;
  if (first) choose(listing.rows.includes(chosen.finding) ? chosen.finding : first);
}

function stepThroughRows(press) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[press.key];
  const finding = step && listing.rows[listing.rows.indexOf(chosen.finding) + step];
  if (!finding) return;
  press.preventDefault();
  choose(finding);
}

function setUpTable() {
  const button = (words, onclick) => Object.assign(element("button", words), { type: "button", onclick });
  for (const list of LISTS) {
    list.tab = Object.assign(button(list.title, () => (showList(list), followRows())), { role: "tab" });
    byId("tabs").append(list.tab);
    for (const column of list.columns) {
      column.heading = styled(column.align ?? "", element("th", button(column.title, () => sortBy(column))));
    }
  }
  byId("filter").oninput = byId("kind").onchange = byId("least-evidence").onchange = () => (arrangeRows(), followRows());
  byId("previous").onclick = () => showPage(listing.page - 1);
  byId("next").onclick = () => showPage(listing.page + 1);
  byId("findings").onkeydown = stepThroughRows;
  showList(LISTS[0]);
}
