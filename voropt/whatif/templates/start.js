// The present design, and what follows when it moves.

let current = predicted(fromNames(settings.design));
let sliced = Math.max(measures.findIndex((one) => one.label === settings.sliced), 0);

function moveTo(x) {
  current = predicted(x);
  const analysis = analysisOf(x);
  showControls(x);
  showFront(analysis);
  showResults(current, analysis);
  showComparison(x);
  if (plotted) markCurrent();
  refreshSlices(x, sliced);
  // A design that has not been moved stays the best one, as a run finds better.
  settings.design = same(x, data.start) ? undefined : toNames(x);
  store();
}

function pick(analysis) {
  settings.picked = analysis.number;
  moveTo(analysis.x);
}

byId("controls").append(...free.map(buildControl));
byId("constants").textContent = variables.filter((v) => !free.includes(v)).map((v) => `${v.label} is fixed at ${valueText(v, v.lower)}.`).join(" ");
byId("legend").textContent = [
  "Each slice moves one variable and holds the others. It has its own scale, and the pale blue is its 90 % band.",
  limits.length ? "In the red stretches the numbered limits are predicted to be broken." : "",
  analyses.length ? "A grey bar marks values beyond all the analyses." : "",
].join(" ");
const isRepeat = (one) => one.kind === "response" && objectives.some((other) => other.label === one.label);
byId("sliced").append(...measures.filter((one) => !isRepeat(one)).map((one) => element("option", { value: one.m }, one.label)));
byId("sliced").value = sliced;
byId("sliced").onchange = ({ target }) => {
  sliced = Number(target.value);
  settings.sliced = measures[sliced].label;
  moveTo(current.x);
};
byId("reset").onclick = () => moveTo(data.start);
byId("keep").onclick = () => {
  if (!kept.some((x) => same(x, current.x))) kept.push(current.x);
  showKept();
};
byId("pin").onclick = () => {
  reference = bestKnown(current.x);
  settings.reference = toNames(current.x);
  moveTo(current.x);
};
byId("save").onclick = saveKept;
if (front.length > 1) byId("front").oninput = ({ target }) => pick(front[target.value]);
moveTo(current.x);
showKept();
if (analyses.length) {
  buildAnalyses();
  showAnalyses();
}
if (settings.focus) byId(settings.focus)?.focus({ preventScroll: true });
if (settings.scroll) scrollTo(0, settings.scroll);
settings.focus = settings.scroll = undefined;
