// A slice shows one measure along one variable, through the present design, and where the limits are broken.

const SLICE_POINTS = 25, HALVINGS = 5; // which place a limit to a thousandth of the range
const SLICE_TIME = 6; // ms of work at a time, so that a slider never waits long for the slices
let slicing = null, sliceTimer = 0;

function sharesOf(variable) {
  const count = variable.codes?.length ?? (variable.step ? Math.round((variable.upper - variable.lower) / variable.step) + 1 : Infinity);
  const points = count <= 2 * SLICE_POINTS || variable.named ? count : SLICE_POINTS;
  return { stepped: points === count, shares: range(points).map((k) => k / (points - 1)) };
}

// It yields after each prediction.
function* slice(variable, x, m) {
  const { stepped, shares } = sharesOf(variable), points = [], edges = [];
  const at = (share) => predicted(x.map((code, i) => (i === variable.i ? codeAt(variable, share) : code)));
  // An equality is met only at a point, so its sign is followed.
  const beyond = (k, results) => (limits[k].equality ? results[excessAt(k)] > 0 : isBroken(k, results[excessAt(k)]));
  for (const share of shares) {
    const { results, band } = at(share);
    points.push({ share, value: results[m], band: band(m), sides: limits.map((_, k) => beyond(k, results)) });
    yield;
  }
  for (const k of limits.keys()) {
    const crossings = [];
    for (let p = 1; p < points.length; p++) {
      if (points[p].sides[k] === points[p - 1].sides[k]) continue;
      let [left, right] = [points[p - 1].share, points[p].share];
      for (let halving = 0; halving < HALVINGS && !stepped; halving++) {
        const middle = (left + right) / 2;
        if (beyond(k, at(middle).results) === points[p].sides[k]) right = middle;
        else left = middle;
        yield;
      }
      crossings.push((left + right) / 2);
    }
    edges.push(crossings);
  }
  drawSlice(variable, points, edges, measures[m]);
}

function drawSlice(variable, points, edges, measure) {
  const values = points.map((point) => point.value), [least, most] = [quantile(values, 0), quantile(values, 1)];
  // A flat curve stays flat, and a band that flares at an end is cut off there.
  const span = Math.max(most - least, 0.05 * (measure.spread || 0), 1e-6 * Math.abs(most)) || 1;
  const height = (value) => clamp(50 - (70 * (value - (least + most) / 2)) / span, -5, 105);
  const line = (pick) => points.map((point) => [100 * point.share, height(pick(point))]);
  const box = (kind, from, to, y = 0) => shape("rect", { class: kind, x: 100 * from, y, width: 100 * Math.max(to - from, 0), height: 100 - y });
  const parts = [], labels = [], broken = [];
  edges.forEach((crossings, k) => {
    const ends = [0, ...crossings, 1];
    for (let e = points[0].sides[k] ? 0 : 1; e + 1 < ends.length && !limits[k].equality; e += 2) broken.push([ends[e], ends[e + 1], k]);
    for (const share of crossings) {
      parts.push(shape("path", { class: "edge", d: `M${100 * share} 0V100`, "data-limit": k }));
      if (limits[k].equality) broken.push([share, share, k]);
    }
  });
  // Each stretch between two edges is shaded once, and names the limits that are broken in it.
  const cuts = [...new Set([0, 1, ...edges.flat()])].sort((a, b) => a - b);
  const label = (share, which) => element("span", { class: "which", style: `left: ${clamp(100 * share, 4, 96)}%` }, which);
  cuts.slice(1).forEach((to, c) => {
    const which = broken.filter(([start, end]) => start <= cuts[c] && to <= end).map((one) => one[2] + 1);
    const text = which.slice(0, 3).join(",") + (which.length > 3 ? "…" : "");
    if (which.length) parts.unshift(box("barred", cuts[c], to));
    if (which.length && to - cuts[c] > 0.035 * text.length) labels.push(label((cuts[c] + to) / 2, text));
  });
  for (const [share, , k] of broken) if (limits[k].equality) labels.push(label(share, `=${k + 1}`));
  if (variable.named) {
    parts.push(shape("path", { class: "curve", style: "stroke-width: 8", d: line((p) => p.value).map((at) => path([at, at])).join("") }));
    const bars = points.map((p) => path(p.band.map((end) => [100 * p.share, height(end)])));
    parts.push(shape("path", { class: "curve", d: bars.join("") }));
  } else {
    const outline = [...line((p) => p.band[0]), ...line((p) => p.band[1]).reverse()].filter(([, y]) => !Number.isNaN(y));
    parts.push(shape("path", { class: "band", d: path(outline) }), shape("path", { class: "curve", d: path(line((p) => p.value)) }));
    const [from, to] = variable.span.map((code) => shareOf(variable, code));
    parts.push(box("unseen", 0, from, 95), box("unseen", to, 1, 95));
  }
  // The ends of the curve are labelled on the side where it leaves room.
  const rising = values.at(-1) > values[0];
  labels.push(element("span", { style: `top: 0; ${rising ? "left" : "right"}: 0` }, number(most, 4)));
  labels.push(element("span", { style: `bottom: 4px; ${rising ? "right" : "left"}: 0` }, number(least, 4)));
  variable.slice.replaceChildren(shape("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" }, parts, variable.marker), ...labels);
  variable.slice.classList.remove("stale");
}

// The slice through a variable that has moved alone is still right. The others are drawn again, those in view first.
function refreshSlices(x, m) {
  const stale = free.filter((variable) => {
    variable.marker.setAttribute("d", `M${clamp(100 * shareOf(variable, x[variable.i]) || 0, -1, 101)} 0V100`);
    const old = variable.sliced, holds = old?.m === m && old.x.every((code, i) => i === variable.i || code === x[i]);
    variable.slice.classList.toggle("stale", !holds);
    return !holds;
  });
  slicing = (function* () {
    const hidden = (variable) => Math.abs(variable.slice.getBoundingClientRect().top - innerHeight / 2) > innerHeight;
    for (const variable of [...stale.filter((one) => !hidden(one)), ...stale.filter(hidden)]) {
      yield* slice(variable, x, m);
      variable.sliced = { x, m };
    }
  })();
  clearTimeout(sliceTimer);
  sliceTimer = setTimeout(function work() {
    const until = performance.now() + SLICE_TIME;
    while (performance.now() < until) if (slicing.next().done) return;
    sliceTimer = setTimeout(work);
  });
}
