// A design is an array of codes. This file says where each lies on its slider, and what is predicted of it.

const { variables, measures, responses } = data;
const free = variables.map((variable, i) => Object.assign(variable, { i })).filter((v) => v.upper > v.lower);
const ofKind = (kind) => measures.map((measure, m) => Object.assign(measure, { m })).filter((one) => one.kind === kind);
const [objectives, limits] = [ofKind("objective"), ofKind("limit")];
const same = (a, b) => a.every((code, i) => code === b[i]);

// From 0 at the lower bound to 1 at the upper. The values of a choice are spaced evenly.
function shareOf(variable, code) {
  const { codes, lower, upper } = variable;
  if (codes) {
    const gaps = codes.map((own) => Math.abs(own - code));
    return gaps.indexOf(Math.min(...gaps)) / (codes.length - 1);
  }
  return variable.log ? Math.log(code / lower) / Math.log(upper / lower) : (code - lower) / (upper - lower);
}

// Fourteen digits turn 0.30000000000000004 into 0.3.
function onStep({ lower, step, whole }, code) {
  if (whole || !step) return whole ? Math.round(code) : code;
  const count = Math.round((code - lower) / step), value = lower + count * step;
  return Math.abs(value) < 1e-7 * step ? 0 : Number(value.toPrecision(14));
}

// Rounded to what a slider can tell apart, so that the value shown is the value used.
function codeAt(variable, share) {
  const { codes, lower, upper } = variable;
  if (codes) return codes[Math.round(share * (codes.length - 1))];
  if (share <= 0 || share >= 1) return share <= 0 ? lower : upper;
  const code = variable.log ? lower * (upper / lower) ** share : lower + share * (upper - lower);
  if (variable.step) return onStep(variable, code);
  const step = 1e-4 * (variable.log ? code * Math.log(upper / lower) : upper - lower);
  const digits = Math.floor(Math.log10(Math.abs(code) || step)) - Math.floor(Math.log10(step)) + 1;
  return digits < 1 ? 0 : clamp(Number(code.toPrecision(Math.min(digits, 17))), lower, upper);
}

function valueText(variable, code) {
  const label = variable.labels?.[variable.codes.indexOf(code)];
  if (label !== undefined || variable.whole) return label ?? String(code);
  const narrow = Math.log10(Math.abs(code) / (variable.upper - variable.lower));
  return number(code, Number.isFinite(narrow) ? clamp(Math.ceil(narrow) + 5, 6, 17) : 6);
}

// The measures at the design x with the responses y, then the limits' values, and then their excesses.
const judgedInput = new Float64Array(variables.length + data.entries);
function judged(x, y) {
  const results = new Float64Array(measures.length + 2 * limits.length);
  judgedInput.set(x);
  judgedInput.set(y, variables.length);
  graphs.judge(judgedInput, results);
  return results;
}
const boundAt = (k) => measures.length + k, excessAt = (k) => measures.length + limits.length + k;

// Evenly spaced quantiles of a normal error, scaled so that the third from each end is the end of the 90 % band.
const DRAWS = 50, TAIL = 2;
const tukey = (p) => p ** 0.135 - (1 - p) ** 0.135; // within 1 % of the normal quantile, but for a factor
const levels = range(DRAWS).map((k) => tukey((k + 0.5) / DRAWS) / tukey(1 - (TAIL + 0.5) / DRAWS));
let seed = 1;
const shuffled = () => levels.map((level) => [(seed = (seed * 48271) % 2147483647), level]).sort((a, b) => a[0] - b[0]).map((pair) => pair[1]);

// Each entry takes the levels in an order of its own, so that the errors are independent. Those of one array may
// well go together, which a sum of them would not average out. So that is tried too, and the band holds both.
const independent = range(data.entries).map(shuffled), together = [];
for (const { entries } of responses) for (const j of entries) together[j] = independent[entries[0]];
const orders = responses.length < data.entries ? [independent, together] : [independent];

// `band(k)` gives the ends of the 90 % band of results[k].
function predicted(x) {
  const [y, low, high, drawn] = range(4).map(() => new Float64Array(data.entries));
  graphs.predict(Float64Array.from(x), y, low, high);
  const results = judged(x, y);
  const draw = (deviates, d) => {
    for (let j = 0; j < y.length; j++) drawn[j] = y[j] + deviates[j][d] * (deviates[j][d] > 0 ? high[j] - y[j] : y[j] - low[j]);
    return judged(x, drawn);
  };
  const sets = orders.map((deviates) => range(DRAWS).map((d) => draw(deviates, d)));
  const band = (k) => {
    const sorted = sets.map((draws) => Float64Array.from(draws, (own) => own[k]).sort()); // with NaN last
    return [Math.min(results[k], ...sorted.map((own) => own[TAIL])), Math.max(results[k], ...sorted.map((own) => own.at(-1 - TAIL)))];
  };
  return { x, y, low, high, results, band };
}

const isBroken = (k, excess) => !((limits[k].equality ? Math.abs(excess) : excess) <= limits[k].tolerance);
const modelled = (measure) => responses.filter((response) => measure.uses.includes(response.name));
const hasBand = (measure) => modelled(measure).length > 0 && modelled(measure).every((one) => one.has_band);

const analyses = data.analyses.map((analysis) => {
  const y = analysis.y.map((value) => value ?? NaN), failed = analysis.status === "failed";
  const status = data.front.includes(analysis.number) ? "front" : analysis.status;
  const results = judged(analysis.x, y);
  return { ...analysis, y, failed, status, results: failed ? results.fill(NaN) : results };
});

// The analysis of a design. Of repeats it is the one that was picked, or else the last that succeeded.
function analysisOf(x) {
  const all = analyses.filter((analysis) => same(analysis.x, x));
  return all.find((one) => one.number === settings.picked) ?? all.findLast((one) => !one.failed) ?? all[0];
}

// Designs are stored by name and label, since a watched study may gain a variable or a choice.
const toNames = (x) => free.map((v) => [v.name, v.named ? valueText(v, x[v.i]) : x[v.i]]);
function fromNames(pairs) {
  const given = new Map(pairs ?? []);
  return variables.map((v) => {
    const code = v.named ? v.codes[v.labels.indexOf(given.get(v.name))] : given.get(v.name);
    return v.upper > v.lower && Number.isFinite(code) ? code : data.start[v.i];
  });
}
