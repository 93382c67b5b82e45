// A slider and a typed value for each variable.

const SLIDER_STEPS = 200; // an arrow key moves by one of them, and Page Up by a tenth of the range

function stepsOf(variable) {
  if (variable.codes) return variable.codes.length - 1;
  return variable.step ? Math.min(Math.round((variable.upper - variable.lower) / variable.step), SLIDER_STEPS) : SLIDER_STEPS;
}

// A decimal comma will do, unless it might be one between thousands.
function typedNumber(text) {
  const plain = text.trim().replace("−", "-");
  if (/^[-+]?[1-9]\d{0,2},\d{3}$/.test(plain)) return NaN;
  return /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(plain) ? Number(plain.replace(",", ".")) : NaN;
}

function buildControl(variable) {
  const { i, codes } = variable, steps = stepsOf(variable), caption = captioned(variable.label, variable.unit);
  const set = (code) => moveTo(current.x.map((own, k) => (k === i ? code : own)));
  const onchange = ({ target }) => {
    const code = codes ? codes[target.selectedIndex] : typedNumber(target.value);
    const valid = Number.isFinite(code) && (!variable.log || code > 0) && (!variable.whole || Number.isInteger(code));
    target.setAttribute("aria-invalid", !valid);
    target.setCustomValidity(valid ? "" : `Type a ${variable.whole ? "whole " : variable.log ? "positive " : ""}number.`);
    if (valid) set(onStep(variable, code));
    else target.reportValidity();
  };
  variable.typed = codes
    ? element("select", { id: `value${i}`, onchange }, variable.labels.map((label) => element("option", {}, label)))
    : element("input", { id: `value${i}`, type: "text", autocomplete: "off", onchange });
  const oninput = ({ target }) => set(codeAt(variable, target.value / steps));
  variable.slider = element("input", { id: `slider${i}`, type: "range", min: 0, max: steps, autocomplete: "off", "aria-label": caption, oninput });
  variable.slice = element("div", { class: "slice", id: `slice${i}`, "aria-hidden": true });
  variable.marker = shape("path", { class: "here" });
  const ends = [0, 1].map((share) => element("span", {}, codes ? variable.labels.at(-share) : number(codeAt(variable, share))));
  return element("div", { class: "control" }, element("label", { for: `value${i}` }, caption), variable.typed,
    variable.slice, variable.slider, element("div", { class: "ends" }, ends));
}

function showControls(x) {
  for (const variable of free) {
    const code = x[variable.i], text = valueText(variable, code), { typed, slider } = variable;
    if (variable.shown === code && typed.validity.valid) continue;
    variable.shown = code;
    slider.value = Math.round(shareOf(variable, code) * stepsOf(variable));
    slider.setAttribute("aria-valuetext", text);
    if (variable.codes) typed.selectedIndex = variable.codes.indexOf(code);
    else typed.value = text;
    typed.setCustomValidity("");
    typed.removeAttribute("aria-invalid");
  }
}

const front = data.front.map((wanted) => analyses.find((analysis) => analysis.number === wanted));

function showFront(analysis) {
  if (front.length < 2) return;
  const place = front.indexOf(analysis);
  if (place >= 0) byId("front").value = place;
  byId("along").textContent = place < 0 ? "off the front" : `${place + 1} of ${front.length}`;
}
