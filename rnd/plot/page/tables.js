// The tables, which sort by any column, filter by what they show, and lead to the map.
const ROWS_AT_ONCE = 300;
const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").replaceAll("−", "-").toLowerCase();
const titleOf = ({ title, kind }) => units[kind] ? `${title} (${units[kind]})` : title;
const isNumeric = ({ kind, cells }) => kind !== "text" && cells.every((cell) => typeof cell !== "string");

function cellText({ kind, cells }, row) {
  const cell = cells[row];
  return kind === "text" || typeof cell !== "number" ? asWritten(cell) : kind === "share" ? percent(cell) : figure(cell);
}

// The rows in which every word of the filter is found, as it is shown or without the commas of its thousands.
function matchingRows(table, filter) {
  const rows = [...table.columns[0].cells.keys()], words = plain(filter).split(/\s+/).filter(Boolean);
  if (!words.length) return rows;
  table.texts ??= rows.map((row) => plain(table.columns.map((column) => cellText(column, row)).join("\t")));
  table.bareTexts ??= table.texts.map((text) => text.replace(/(\d),(?=\d{3})/g, "$1"));
  const found = (word) => (row) => table.texts[row].includes(word) || table.bareTexts[row].includes(word);
  // The whole phrase is best: "n1 to n2" should not find "n2 to n19" beside it.
  const exact = rows.filter(found(words.join(" ")));
  if (exact.length) return exact;
  const titles = plain(table.columns.map(titleOf).join(" "));
  return words.reduce((kept, word) => rows.some(found(word)) || !titles.includes(word) ? kept.filter(found(word)) : kept, rows);
}

function sorted(rows, { column, sign }) {
  const { cells } = column, compare = isNumeric(column) ? (a, b) => a - b : collator.compare;
  const isEmpty = (row) => cells[row] === null;
  return rows.sort((a, b) => isEmpty(a) - isEmpty(b) || sign * compare(cells[a], cells[b]));
}

class Tables {
  constructor(planMap) {
    this.planMap = planMap;
    for (const table of tables) add(byId("tabs"), "button", table.name).onclick = () => this.open(table);
    byId("filter").oninput = () => this.open(this.table);
    byId("more").onclick = () => this.open(this.table, 3 * this.limit);
    this.open(tables[0]);
  }

  open(table, limit = ROWS_AT_ONCE) {
    Object.assign(this, { table, limit });
    const filter = byId("filter").value.trim(), last = table.columns[0].cells.length - 1, found = matchingRows(table, filter);
    const rows = found.filter((row) => !table.hasTotal || row < last), element = document.createElement("table");
    this.addHeader(add(add(element, "thead"), "tr"));
    const body = add(element, "tbody"), styles = table.columns.map((column) => isNumeric(column) ? "number" : "");
    for (const row of (table.order ? sorted(rows, table.order) : rows).slice(0, limit)) this.addRow(body, row, styles);
    if (found.length > rows.length) this.addRow(add(element, "tfoot"), last, styles);
    byId("sheet").replaceChildren(element);
    byId("more").hidden = rows.length <= limit;
    byId("count").textContent = this.remark(found.length, rows.length > limit, filter);
    tables.forEach((one, place) => byId("tabs").children[place].setAttribute("aria-pressed", one === table));
  }

  remark(count, isCut, filter) {
    const { table } = this;
    if (!count && !filter) return "This table has no rows.";
    if (!count) {
      const others = tables.filter((other) => matchingRows(other, filter).length).map(({ name }) => name);
      return `No row of this table has “${filter}”.` + (others.length ? ` It is found in: ${others.join(", ")}.` : "");
    }
    const lacksUnits = table.columns.some(({ kind }) => ["amount", "money"].includes(kind) && !units[kind]);
    return [
      isCut && `These are the first ${figure(this.limit)} of ${figure(count)} rows.`,
      (table.assets || table.nodes) && "Choose a row to see it on the map, or a heading to sort.",
      table.name === "flows" && !map.hasTraffic && "A negative flow runs from the second place to the first.",
      ["build", "flows"].includes(table.name) && map.note,
      lacksUnits && "Where no unit is shown, the input named none, and the numbers are in its own.",
    ].filter(Boolean).join(" ");
  }

  addHeader(line) {
    const { table } = this;
    table.columns.forEach((column, place) => {
      const cell = add(line, "th"), sign = table.order?.column === column ? table.order.sign : 0;
      cell.className = isNumeric(column) ? "number" : "";
      if (sign) cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      add(cell, "button", titleOf(column)).onclick = () => {
        table.order = { column, sign: -sign || (isNumeric(column) ? -1 : 1) };
        this.open(table, this.limit);
        byId("sheet").querySelectorAll("th button")[place].focus();
      };
    });
  }

  addRow(parent, row, styles) {
    const { columns, assets, nodes } = this.table, line = add(parent, "tr");
    columns.forEach((column, place) => {
      const cell = add(line, "td", cellText(column, row));
      cell.className = styles[place];
      if (column.kind !== "share" && styles[place] && column.cells[row] % 1) cell.title = column.cells[row];
    });
    if (!nodes && !assets?.[row].length) return;
    const textUnder = (title) => columns.find((column) => column.title === title && this.table.name === "routes")?.cells[row];
    line.tabIndex = 0;
    line.onkeydown = (event) => { if (event.key === "Enter") line.click(); };
    line.onclick = () => {
      byId("sheet").querySelector("[aria-current]")?.removeAttribute("aria-current");
      line.setAttribute("aria-current", true);
      const title = textUnder("path") ?? cellText(columns[0], row);
      this.planMap.reveal(nodes ? nodeSelection(nodes[row]) : { nodes: [], assets: assets[row], title }, textUnder("scenario"));
    };
  }
}
