// The user's settings live in the address, so that they outlast a reload. A watched page reloads itself.

const data = JSON.parse(document.getElementById("data").textContent);
const settings = (() => {
  try {
    return { ...JSON.parse(decodeURIComponent(location.hash.slice(1))) };
  } catch {
    return {};
  }
})();
const POLL = 1000, QUIET = 1500; // ms between looks at the stamp, and without a touch before a reload
let storing = 0, touched = 0, pressed = false;

function storeNow() {
  history.replaceState(null, "", "#" + encodeURIComponent(JSON.stringify(settings)));
}

// Later, since a browser allows only a few changes of address a second.
function store() {
  clearTimeout(storing);
  storing = setTimeout(storeNow, 300);
}

function reloadWhenQuiet() {
  if (pressed || Date.now() - touched < QUIET) return;
  Object.assign(settings, { focus: document.activeElement.id, scroll: scrollY, watched: false });
  storeNow();
  location.reload();
}

// The stamp is a script that calls this.
function pageIsNow(version) {
  settings.watched = true;
  if (version !== data.stamp[1]) reloadWhenQuiet();
}

function lookAtStamp() {
  const script = Object.assign(document.createElement("script"), { src: `${data.stamp[0]}?${Date.now()}` });
  script.onload = script.onerror = (event) => {
    script.remove();
    // A stamp that has gone means that the last page is written. A copy of this page never had one.
    if (event.type === "error" && settings.watched) reloadWhenQuiet();
    setTimeout(lookAtStamp, POLL);
  };
  document.head.append(script);
}

if (data.stamp) {
  for (const type of ["pointerdown", "pointerup", "pointercancel", "keydown", "input", "wheel"]) {
    addEventListener(type, () => {
      touched = Date.now();
      if (type.startsWith("pointer")) pressed = type === "pointerdown";
    }, { capture: true, passive: true });
  }
  lookAtStamp();
}
