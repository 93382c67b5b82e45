// The reference that the present design is compared with, and the designs that are kept to be analysed.

// A design by its analysis if it has one, and else by its prediction.
function bestKnown(x) {
  const analysis = analysisOf(x), known = analysis && !analysis.failed;
  const source = known ? `${data.truth}, number ${analysis.number}` : "predicted";
  return { x, source, results: (known ? analysis : predicted(x)).results };
}

let reference = bestKnown(fromNames(settings.reference));
const kept = (settings.kept ?? []).map(fromNames);

function changeText(before, after) {
  if (!Number.isFinite(after - before) || after === before) return ["", after === before ? "same" : ""];
  return [signed(after - before, 4), before ? `${signed((100 * (after - before)) / Math.abs(before), 3)} %` : ""];
}

function showComparison(x) {
  const both = [reference, bestKnown(x)];
  const rows = free.map((v) => {
    const [before, after] = both.map((one) => one.x[v.i]);
    const change = v.named ? ["", before === after ? "same" : "changed"] : changeText(before, after);
    return [captioned(v.label, v.unit), valueText(v, before), valueText(v, after), ...change];
  });
  for (const one of columnsOfMeasures) {
    const values = both.map(({ results }) => results[one.m]);
    rows.push([element("b", {}, one.caption), ...values.map((value) => number(value)), ...changeText(...values)]);
  }
  const headings = ["Reference", "This design"].map((name, k) => [name, element("br"), small(both[k].source)]);
  byId("compared").replaceChildren(table(["", ...headings, "Change", ""], rows));
}

// A response that is also an objective, or the quantity of a limit, is listed once, and a variable not again.
const columnsOfMeasures = measures
  .map((one) => ({ m: one.m, caption: captioned(one.quantity ?? one.label, one.unit) }))
  .filter((one, k, all) => all.findIndex((other) => other.caption === one.caption) === k)
  .filter((one) => !free.some((v) => captioned(v.label, v.unit) === one.caption));

function showKept() {
  const rows = kept.map((x, k) => {
    const { source, results } = bestKnown(x);
    const remove = () => {
      kept.splice(k, 1);
      showKept();
      byId(kept.length ? "save" : "keep").focus({ preventScroll: true });
    };
    const buttons = [element("button", { onclick: () => moveTo(x) }, "Show"), element("button", { onclick: remove }, "Remove")];
    return [buttons, ...free.map((v) => valueText(v, x[v.i])), ...objectives.map((one) => number(results[one.m])), source];
  });
  const headings = [...free, ...objectives].map((one) => captioned(one.label, one.unit));
  byId("kept").replaceChildren(kept.length ? table(["", ...headings, ""], rows) : element("p", { class: "absent" }, "No design is kept yet."));
  byId("save").disabled = !kept.length;
  byId("keep").textContent = `Keep this design${kept.length ? ` (${kept.length} kept)` : ""}`;
  settings.kept = kept.map(toNames);
  store();
}

// As voropt writes a table: a spreadsheet must not take text for a formula. It holds no predictions, which
// might later be taken for results.
function keptAsCsv() {
  const text = (given) => {
    const safe = /^'*\s*[-=+@]/.test(given) ? `'${given}` : given;
    return /[,;\t\n\r"]|^[#%!/]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
  };
  const rows = kept.map((x) => variables.map((v) => (v.named ? text(valueText(v, x[v.i])) : String(x[v.i]))));
  return [variables.map((v) => text(v.name)), ...rows].map((row) => row.join(",") + "\n").join("");
}

function saveKept() {
  // The byte order mark tells Excel that this is UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", keptAsCsv()], { type: "text/csv" }));
  element("a", { href, download: `${data.title}-designs.csv` }).click();
}
