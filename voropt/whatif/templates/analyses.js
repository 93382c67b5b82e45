// The table and the plot of the analyses. Both show the rows that pass the filters.

const PAGE_ROWS = 100, REACH = 24; // rows that are added at a time, and pixels within which a click picks a point
const numeric = (caption, value) => ({ caption, value, text: (one) => (Number.isFinite(value(one)) ? number(value(one)) : "") });
const columns = [
  { ...numeric("number", (one) => one.number), text: (one) => String(one.number) },
  { caption: "status", text: (one) => one.status },
  ...free.map((v) => ({ caption: captioned(v.label, v.unit), variable: v, value: (one) => one.x[v.i], text: (one) => valueText(v, one.x[v.i]) })),
  ...columnsOfMeasures.map(({ caption, m }) => ({ ...numeric(caption, (one) => one.results[m]), m })),
];
const filters = new Map(settings.filters ?? []);
let shownRows = PAGE_ROWS, passing = analyses, plotted = null;

// The test that a filter's text stands for, or null if it is none. A word matches the start of a cell.
function filterOf(column, text) {
  if (!column.value || column.variable?.named) {
    const wanted = text.trim().toLowerCase();
    return (one) => [column.text(one), ...(!column.value && one.status === "front" ? ["feasible"] : [])].some((own) => own.toLowerCase().startsWith(wanted));
  }
  const [, relation, limit] = text.match(/^\s*([<>]=?)(.*)/) ?? [];
  const ends = (relation ? [limit] : text.split("..")).map(typedNumber), [first, last] = [ends[0], ends.at(-1)];
  if (ends.length > 2 || ends.some(Number.isNaN)) return null;
  const passes = { "<": (v) => v < first, "<=": (v) => v <= first, ">": (v) => v > first, ">=": (v) => v >= first }[relation];
  if (!relation && ends.length === 1) return (one) => Number(column.text(one) || NaN) === first;
  return (one) => (passes ?? ((v) => first <= v && v <= last))(column.value(one));
}

function buildAnalyses() {
  const headings = columns.map((column, c) => {
    const onclick = () => {
      settings.sort = [column.caption, settings.sort?.[0] === column.caption ? -settings.sort[1] : 1];
      showAnalyses();
    };
    const oninput = ({ target }) => {
      filters.set(column.caption, target.value);
      showAnalyses();
    };
    const about = { id: `filter${c}`, type: "text", size: 4, placeholder: "filter", "aria-label": `Filter by ${column.caption}` };
    column.filter = element("input", { ...about, value: filters.get(column.caption) ?? "", oninput });
    return (column.heading = element("th", { class: "n" }, element("button", { id: `sort${c}`, onclick }, column.caption), column.filter));
  });
  byId("analyses").append(element("table", {}, element("thead", {}, element("tr", {}, headings)), element("tbody")));
  const axes = columns.filter((column) => column.value), measured = axes.filter((column) => "m" in column);
  const usual = objectives.length > 1 ? measured : [objectives.length ? axes[0] : axes[1], measured[0] ?? axes[1]];
  ["across", "up"].forEach((id, k) => {
    byId(id).append(...axes.map((column) => element("option", { value: columns.indexOf(column) }, column.caption)));
    byId(id).value = columns.indexOf(axes.find((column) => column.caption === settings[id]) ?? usual[k] ?? axes[0]);
    byId(id).onchange = () => {
      settings[id] = columns[byId(id).value].caption;
      showAnalyses();
    };
  });
  byId("more").onclick = () => {
    shownRows += PAGE_ROWS;
    showAnalyses();
  };
  byId("plot").onclick = ({ clientX, clientY }) => {
    const { left, top } = byId("plot").getBoundingClientRect();
    const gaps = passing.map((one) => Math.hypot(plotted.at(one)[0] - clientX + left, plotted.at(one)[1] - clientY + top));
    if (quantile(gaps, 0) <= REACH) pick(passing[gaps.indexOf(quantile(gaps, 0))]);
  };
  addEventListener("resize", showAnalyses);
}

function showAnalyses() {
  const tests = columns.flatMap((column) => {
    const test = column.filter.value.trim() ? filterOf(column, column.filter.value) : () => true;
    column.filter.setAttribute("aria-invalid", !test);
    column.heading.setAttribute("aria-sort", column.caption !== settings.sort?.[0] ? "none" : settings.sort[1] > 0 ? "ascending" : "descending");
    return test ?? [];
  });
  passing = analyses.filter((one) => tests.every((test) => test(one)));
  const sorted = columns.find((column) => column.caption === settings.sort?.[0]);
  if (sorted) {
    const key = sorted.value ?? sorted.text, missing = (one) => Number.isNaN(key(one));
    passing.sort((a, b) => missing(a) - missing(b) || settings.sort[1] * ((key(a) > key(b)) - (key(a) < key(b))));
  }
  const rows = passing.slice(0, shownRows).map((one) => {
    // The button is for the keyboard. Its click rises to the row.
    const cells = columns.map((column, c) => (c ? column.text(one) : element("button", { id: `row${one.number}` }, column.text(one))));
    return Object.assign(tableRow(cells), { onclick: () => pick(one) });
  });
  byId("analyses").querySelector("tbody").replaceChildren(...rows);
  byId("more").hidden = passing.length <= shownRows;
  byId("counted").textContent = `${passing.length} of ${analyses.length} pass the filters.`;
  settings.filters = [...filters];
  store();
  drawPlot();
  markCurrent();
}

// An axis from `start` to `end` in pixels. It is logarithmic if its values span more than two powers of ten.
function axisOf(column, start, end) {
  const values = passing.map(column.value), [least, most] = [quantile(values, 0), quantile(values, 1)];
  const log = column.caption !== "number" && least > 0 && most > 100 * least, scaled = log ? Math.log10 : (value) => value;
  const span = scaled(most) - scaled(least) || Math.abs(most) || 1, low = scaled(least) - 0.05 * span, high = low + 1.1 * span;
  const rough = span / Math.max(Math.abs(end - start) / 90, 2), power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(power * [1, 2, 5, 10].find((factor) => factor * power >= rough), log || column.variable?.named ? 1 : 0);
  const ticks = range(Math.floor(high / step) - Math.ceil(low / step) + 1 || 0).map((k) => (Math.ceil(low / step) + k) * step);
  const text = (value) => (column.variable?.named ? valueText(column.variable, value) : number(value, 10));
  const at = (value) => start + ((scaled(value) - low) / (high - low)) * (end - start);
  return { at, ticks: ticks.map((tick) => (log ? 10 ** tick : tick)).map((value) => [at(value), text(value)]) };
}

function drawPlot() {
  const { width, height } = byId("plot").getBoundingClientRect(), [across, up] = ["across", "up"].map((id) => columns[byId(id).value]);
  const y = axisOf(up, height - 24, 6), left = 10 + 7 * clamp(Math.max(...y.ticks.map(([, text]) => text.length)), 3, 14);
  const x = axisOf(across, left, width - 8), at = (one) => [x.at(across.value(one)), y.at(up.value(one))];
  const points = passing.filter((one) => Number.isFinite(at(one)[0] + at(one)[1])).map((one) => {
    const [cx, cy] = at(one), title = shape("title", {}, `number ${one.number}, ${one.status}`);
    if (one.failed) return shape("path", { class: "failed", d: `M${cx - 4} ${cy - 4}l8 8m0 -8l-8 8` }, title);
    return shape("circle", { class: one.status, cx, cy, r: one.status === "front" ? 5 : 4, "data-number": one.number }, title);
  });
  plotted = { at, box: [left, width - 8, 6, height - 24], marker: shape("path", { class: "current" }) };
  byId("plot").replaceChildren(shape("g", {},
    x.ticks.flatMap(([to, text]) => [shape("path", { class: "grid", d: `M${to} 6V${height - 24}` }), shape("text", { x: to, y: height - 8, "text-anchor": "middle" }, text)]),
    y.ticks.flatMap(([to, text]) => [shape("path", { class: "grid", d: `M${left} ${to}H${width - 8}` }), shape("text", { x: left - 5, y: to + 4, "text-anchor": "end" }, text)]),
    points), plotted.marker);
}

// The present design, in the plot if it has a place there, and in the table if it was analysed.
function markCurrent() {
  const analysis = analysisOf(current.x), [x, y] = plotted.at(analysis ?? current), [left, right, top, bottom] = plotted.box;
  plotted.marker.setAttribute("d", x >= left && x <= right && y >= top && y <= bottom ? `M${x} ${y - 8}l8 8l-8 8l-8 -8z` : "");
  byId("analyses").querySelector(".chosen")?.classList.remove("chosen");
  byId(`row${analysis?.number}`)?.closest("tr").classList.add("chosen");
}
