// The plan's data, and how it is written. Users' text reaches the page only through textContent.
const { headline, doubts, units, tables, map } = JSON.parse(document.getElementById("data").textContent);
const NO_LIMIT = 1e15;
const byId = (id) => document.getElementById(id);

function add(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

function addFacts(list, facts) {
  for (const [term, text] of facts) {
    add(list, "dt", term);
    add(list, "dd", text);
  }
}

const wholeNumbers = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const threeDigits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const figure = (value) => value >= NO_LIMIT ? "no limit" : (Math.abs(value) >= 100 ? wholeNumbers : threeDigits).format(value || 0);
const percent = (share) => `${Math.round(100 * share)}%`;
const asWritten = (cell) => typeof cell === "boolean" ? cell ? "yes" : "no" : String(cell ?? "");
const withUnit = (kind) => (value) => figure(value) + (units[kind] && value < NO_LIMIT ? ` ${units[kind]}` : "");
const amount = withUnit("amount"), money = withUnit("money");
