// What is predicted of the present design, beside what was analysed there.

const withUnit = (value, measure) => number(value) + (measure.unit ? ` ${measure.unit}` : "");
const small = (text) => element("small", {}, text);

// A lopsided band is given by its ends, with enough digits to tell them apart.
function bandText({ band, results }, measure) {
  if (!hasBand(measure)) return modelled(measure).length ? "error unknown" : "exact";
  const [low, high] = band(measure.m), sides = [results[measure.m] - low, high - results[measure.m]];
  if (Math.min(...sides) >= 0.8 * Math.max(...sides) || high - low < 1e-4 * Math.abs(high)) return `± ${number(Math.max(...sides), 2)}`;
  const digits = Math.ceil(Math.log10(Math.abs(high) / (high - low))) + 2;
  return [low, high].map((end) => number(end, clamp(digits || 3, 3, 6))).join(" to ");
}

// By the analysis if there is one. Else a limit is in doubt unless its whole band lies on one side.
function limitState(k, { results, band }, analysis) {
  const at = excessAt(k);
  if (analysis && !analysis.failed) return isBroken(k, analysis.results[at]) ? "broken" : "met";
  const [low, high] = band(at), ends = [low, high].filter((end) => isBroken(k, end)).length;
  if (Number.isNaN(results[at]) || (ends === 2 && !(low < 0 && high > 0))) return "broken";
  return ends ? "in doubt" : "met";
}

// A margin is a share of its limit, or in the quantity's own units where the limit is 0.
function marginText(k, results) {
  const excess = results[excessAt(k)], margin = limits[k].equality ? -Math.abs(excess) : -excess;
  if (Math.abs(margin) <= limits[k].tolerance) return "0";
  return results[boundAt(k)] === 0 || !Number.isFinite(margin) ? signed(margin, 3) : `${signed(100 * margin, 3)} %`;
}

function curveOf(response, { y, low, high }, analysis) {
  const own = (values) => response.entries.map((j) => values[j]);
  const [least, most] = [quantile(own(y), 0), quantile(own(y), 1)];
  const line = (values) => own(values).map((value, k) =>
    [(100 * k) / (response.entries.length - 1), clamp(85 - (70 * (value - least)) / (most - least || 1), -5, 105)]);
  return shape("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": `The entries of ${response.name}` },
    shape("path", { class: "band", d: path([...line(low), ...line(high).reverse()]) }),
    shape("path", { class: "curve", d: path(line(y)) }),
    analysis ? shape("path", { class: "truth", d: path(line(analysis.y)) }) : null);
}

function showResults(prediction, analysis) {
  const known = analysis && !analysis.failed ? analysis : null, { results } = known ?? prediction;
  const values = (measure) => [
    [element("b", { id: `predicted${measure.m}` }, number(prediction.results[measure.m])), small(bandText(prediction, measure))],
    known && Number.isFinite(known.results[measure.m]) ? number(known.results[measure.m]) : "–",
  ];
  const headings = (first, last) => [first, ["Predicted", small("90 % band")], capital(data.truth), last];
  const states = limits.map((_, k) => limitState(k, prediction, analysis));
  const groups = [
    [headings("Objective", "From the reference"), objectives.map((one) =>
      [[captioned(one.label, one.unit), small(one.sign > 0 ? "minimise" : "maximise")], ...values(one), changeText(reference.results[one.m], results[one.m])[1]])],
    [headings("Limit", "Margin"), limits.map((one, k) =>
      [`${k + 1}. ${captioned(one.label, one.unit)}`, ...values(one),
        [marginText(k, results), small(tag({ met: "good", broken: "broken" }[states[k]] ?? "doubt", states[k]))]])],
    [headings("Response", "Model"), ofKind("response").map((one) => {
      const [response] = modelled(one), last = one.label !== `max(${response.name})` || response.entries.length === 1;
      const curve = last && response.entries.length > 2 ? curveOf(response, prediction, known) : null;
      return [[captioned(one.label, one.unit), curve], ...values(one), last ? [tag(response.grade), small(response.remark)] : ""];
    })],
  ];
  // A saved model has no analyses, and so no column for them.
  const used = (cells) => cells.filter((_, k) => k !== 2 || analyses.length);
  byId("results").replaceChildren(...groups.filter(([, rows]) => rows.length).map(([first, rows]) => table(used(first), rows.map(used))));
  showStanding(prediction, analysis, states);
}

function showStanding(prediction, analysis, states) {
  const doubts = analysis ? [] : doubtsOf(prediction), outside = doubts.length > 0 || Boolean(analysis?.failed);
  const basis = analyses.length ? "analysis" : "sample";
  let verdict = doubts.length ? `A guess: no ${basis} supports it.` : "A prediction, not an analysis.";
  if (analysis) {
    const which = same(analysis.x, data.start) ? `, the ${data.startName}` : "";
    verdict = `${analysis.failed ? "Failed" : capital(data.truth)}: number ${analysis.number}${which}.`;
  }
  const { results } = analysis && !analysis.failed ? analysis : prediction;
  const leading = objectives.length ? objectives : [measures[sliced]];
  const parts = leading.map((one) => `${one.label.length > 24 ? capital(one.kind) : one.label} ${withUnit(results[one.m], one)}`);
  for (const state of ["broken", "in doubt"]) {
    const which = states.flatMap((own, k) => (own === state ? [k + 1] : []));
    if (which.length) parts.push(`limit${which.length > 1 ? "s" : ""} ${which.slice(0, 8).join(", ")}${which.length > 8 ? "…" : ""} ${state}`);
  }
  if (states.length && states.every((state) => state === "met")) parts.push("all limits met");
  byId("standing").classList.toggle("outside", outside);
  if (byId("verdict").textContent !== verdict) byId("verdict").textContent = verdict; // or a screen reader repeats it
  byId("summary").textContent = parts.join(" · ");
  byId("doubts").replaceChildren(...doubts.map((doubt) => element("li", {}, doubt)));
}
