// The operations of a graph that Math lacks. statements.py says what the last three take.

function decoded(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes.buffer;
}

// Halves go to the even neighbour, as in NumPy.
function rint(x) {
  return Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x);
}

// By the series of erf near 0, and beyond by Laplace's continued fraction, which keeps the tail's digits.
function erfc(x) {
  if (x < 0) return 2 - erfc(-x);
  const scale = Math.exp(-x * x) / Math.sqrt(Math.PI);
  let rest = x;
  if (x < 2) {
    for (let k = 40; k > 0; k--) rest = x + (rest * 2 * x * x) / (2 * k + 1);
    return 1 - 2 * scale * rest;
  }
  for (let k = 80; k > 0; k--) rest = x + k / 2 / rest;
  return scale / rest;
}

function dot(table, start, v, n) {
  let sum = 0;
  for (let j = 0; j < n; j++) sum += table[start + j] * v[j];
  return sum;
}

function gap(table, start, v, n) {
  let sum = 0;
  for (let j = 0; j < n; j++) sum += (table[start + j] - v[j]) * (table[start + j] - v[j]);
  return sum;
}

// The sites' separations are kept, a row at a time, as a slider needs the same ones again and again.
const separations = new Map();

function depths(sites, count, n, squared, depth) {
  if (!separations.has(sites)) separations.set(sites, []);
  const rows = separations.get(sites);
  let nearest = 0;
  for (let k = 1; k < count; k++) if (squared[k] < squared[nearest]) nearest = k;
  const row = (k) => {
    if (!rows[k]) {
      const site = sites.subarray(k * n, k * n + n);
      rows[k] = Float64Array.from({ length: count }, (_, j) => gap(sites, j * n, site, n));
    }
    return rows[k];
  };
  const fromNearest = row(nearest);
  for (let k = 0; k < count; k++) {
    let excess = squared[k] - squared[nearest] > fromNearest[k] ? 1 : -1; // twice the depth, less 1
    const apart = excess < 1 ? row(k) : fromNearest;
    for (let j = 0; j < count && excess < 1; j++) {
      const nearer = squared[k] - squared[j];
      if (nearer > excess * apart[j] && apart[j] > 1e-200) excess = nearer / apart[j];
    }
    depth[k] = excess < 1 ? 0.5 + 0.5 * excess : 1;
  }
}
