// Whether the analyses support a prediction, and if not, why.

const TWIN = 0.02; // of a range: nearer analyses count as one, or a cluster at the optimum would set every scale
const PROBES = 200; // analyses whose distance from the others is measured
const WIDE = 0.2; // of a response's spread: a wider band allows an error of a tenth of it, either way
const MISS = 0.02; // of its spread: a smaller miss at an analysis does not mislead

const placeOf = (x) => Float64Array.from(free, (v) => shareOf(v, x[v.i]));

// In the unit box, where any two names lie half a range apart.
function distance(a, b) {
  let sum = 0;
  for (let k = 0; k < a.length; k++) sum += free[k].named ? 0.25 * (a[k] !== b[k]) : (a[k] - b[k]) ** 2;
  return Math.sqrt(sum);
}

const apart = [];
for (const analysis of analyses) {
  analysis.place = placeOf(analysis.x);
  if (!analysis.failed && apart.every((other) => distance(analysis.place, other.place) > TWIN)) apart.push(analysis);
}

// The model was tested by leaving analyses out, so it is untested farther from them than they are from each other.
const gaps = apart.filter((_, k) => k % Math.ceil(apart.length / PROBES) === 0).map((one) =>
  apart.reduce((least, other) => (other === one ? least : Math.min(least, distance(one.place, other.place))), Infinity));
const reach = quantile(gaps, 0.9);

for (const measure of measures) {
  const values = apart.map((analysis) => analysis.results[measure.m]);
  measure.spread ??= quantile(values, 0.9) - quantile(values, 0.1);
}

// The range that the analyses span. That of a saved model is the range of its slider.
for (const variable of free) {
  const codes = analyses.filter((analysis) => !analysis.failed).map((analysis) => analysis.x[variable.i]);
  variable.seen = new Set(codes);
  variable.span = codes.length ? [quantile(codes, 0), quantile(codes, 1)] : [variable.lower, variable.upper];
}

function rangeDoubt(variable, code) {
  const [low, high] = variable.span, slack = 1e-9 * Math.max(Math.abs(low), Math.abs(high));
  const ends = (...codes) => codes.map((own) => number(own, 4)).join(" to ");
  if (variable.named) {
    return analyses.length && !variable.seen.has(code) ? `No analysis had ${variable.label} = ${valueText(variable, code)}.` : null;
  }
  if (analyses.length && (code < variable.lower || code > variable.upper)) {
    return `${variable.label} is beyond its bounds, ${ends(variable.lower, variable.upper)}.`;
  }
  const what = analyses.length ? "analysed" : "valid";
  return code < low - slack || code > high + slack ? `${variable.label} is outside the ${what} range, ${ends(low, high)}.` : null;
}

const listing = (found) => found.slice(0, 3).map((one) => one.label).join(", ") + (found.length > 3 ? ` and ${found.length - 3} more` : "");
const banded = ofKind("response").filter((measure) => hasBand(measure) && measure.spread > 0);

// A model about the best design leaves far analyses out, and may then be both sure and wrong next to them.
function missedAt(analysis) {
  if (!analysis.missed) {
    const { results, band } = predicted(analysis.x);
    analysis.missed = banded.filter(({ m, spread }) => {
      const [low, high] = band(m);
      return Math.abs(results[m] - analysis.results[m]) > high - low + MISS * spread;
    });
  }
  return analysis.missed;
}

function doubtsOf({ x, band }) {
  const doubts = free.map((variable) => rangeDoubt(variable, x[variable.i])).filter(Boolean), place = placeOf(x);
  const doubted = [];
  graphs.doubt(Float64Array.from(x), doubted);
  doubts.push(...data.doubts.filter((_, k) => doubted[k]));
  let nearest = null, gap = Infinity;
  for (const analysis of analyses) {
    const own = distance(place, analysis.place);
    if (own < gap) [nearest, gap] = [analysis, own];
  }
  if (nearest?.failed) doubts.push(`The nearest analysis, number ${nearest.number}, failed.`);
  else if (nearest && missedAt(nearest).length) {
    doubts.push(`The model misses ${listing(nearest.missed)} at the nearest analysis, number ${nearest.number}.`);
  }
  if (nearest && gap > reach) doubts.push("It is farther from the analyses than they are from each other.");
  const wide = banded.filter(({ m, spread }) => !(band(m)[1] - band(m)[0] <= WIDE * spread));
  if (wide.length) doubts.push(`The model is unsure of ${listing(wide)}.`);
  return doubts;
}
