// Elements and numbers. Names only ever become text nodes, so none is taken for markup.

const byId = (id) => document.getElementById(id);
const range = (count) => Array.from({ length: count }, (_, k) => k);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const captioned = (label, unit) => (unit ? `${label} [${unit}]` : label);
const capital = (text) => text[0].toUpperCase() + text.slice(1);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else node.setAttribute(name, value);
  }
  for (const child of children.flat()) if (child !== null) node.append(child);
  return node;
}

const element = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const tag = (kind, text = kind) => element("span", { class: `tag ${kind}` }, text);

// All columns but the first hold numbers.
function tableRow(cells, kind = "td") {
  return element("tr", {}, cells.map((cell, k) => element(kind, k ? { class: "n" } : {}, cell)));
}

function table(headings, rows) {
  return element("table", {}, element("thead", {}, tableRow(headings, "th")), element("tbody", {}, rows.map((row) => tableRow(row))));
}

function number(value, digits = 5) {
  if (!Number.isFinite(value)) return "undefined";
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return size && (size < 1e-4 || size >= 1e7) ? rounded.toExponential().replace("+", "") : String(rounded);
}

const signed = (value, digits) => (value > 0 ? "+" : "") + number(value, digits);

// Of the finite values, or NaN if there are none.
function quantile(values, share) {
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  return sorted.length ? sorted[Math.min(Math.floor(share * sorted.length), sorted.length - 1)] : NaN;
}

// An SVG path through the points [x, y], broken where one is undefined.
function path(points) {
  const defined = points.map(([x, y]) => Number.isFinite(x + y));
  return points.map(([x, y], k) => (defined[k] ? `${defined[k - 1] ? "L" : "M"}${x.toFixed(2)} ${y.toFixed(2)}` : "")).join("");
}
