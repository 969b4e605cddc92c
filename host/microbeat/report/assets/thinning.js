// Cutting long series down to what one view can show, so that a night draws as fast as a minute.
"use strict";

const COLUMNS = 900;

function unpack({ dtype, bdata }) {
  const text = atob(bdata);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new { u1: Uint8Array, f4: Float32Array, f8: Float64Array }[dtype](bytes.buffer);
}

// The index of the first of the rising values that is at least `value`.
function firstFrom(values, value) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

// Points `first` up to `stop`, or the lowest and highest of each column's worth. NaN breaks a line.
function thin(first, stop, xAt, yAt) {
  const [x, y] = [[], []];
  const step = stop - first > 2 * COLUMNS ? Math.ceil((stop - first) / COLUMNS) : 1;
  for (let start = first; start < stop; start += step) {
    let [lowAt, highAt, low, high] = [start, start, Infinity, -Infinity];
    for (let i = start; i < Math.min(start + step, stop); i++) {
      const value = yAt(i);
      if (value < low) [low, lowAt] = [value, i];
      if (value > high) [high, highAt] = [value, i];
    }
    for (const i of new Set([Math.min(lowAt, highAt), Math.max(lowAt, highAt)])) {
      x.push(xAt(i));
      y.push(yAt(i));
    }
  }
  return { x, y };
}

function thinSeries(x, y, [from, to]) {
  const first = Math.max(firstFrom(x, from) - 1, 0);
  return thin(first, Math.min(firstFrom(x, to) + 1, x.length), (i) => x[i], (i) => y[i]);
}

// A channel holds a byte for each point, between the lowest and highest value of its block.
function thinChannel({ codes, low, high }, { rateHz, startS, block, lost }, [from, to]) {
  const first = Math.max(Math.floor((from - startS) * rateHz), 0);
  const stop = Math.min(Math.ceil((to - startS) * rateHz) + 1, codes.length);
  if (stop - first > 2 * block * COLUMNS) {
    const extreme = (i) => (i % 2 ? high : low)[i >> 1];
    const timeOf = (i) => startS + ((i + 0.5) * block) / 2 / rateHz;
    return thin(2 * Math.floor(first / block), 2 * Math.ceil(stop / block), timeOf, extreme);
  }
  return thin(first, stop, (i) => startS + i / rateHz, (i) => {
    const at = Math.floor(i / block);
    return codes[i] === lost ? NaN : low[at] + ((high[at] - low[at]) * codes[i]) / (lost - 1);
  });
}

// The [start, end] of the spans in view. Those less than a column apart are joined.
function thinSpans(spans, [from, to]) {
  const column = (to - from) / COLUMNS;
  const joined = [];
  for (const [start, end] of spans) {
    if (end < from || start > to) continue;
    const last = joined.at(-1);
    if (last && start - last[1] < column / 4) last[1] = Math.max(last[1], end);
    else joined.push([Math.max(start, from), end]);
  }
  return joined.map(([start, end]) => [start, Math.min(end, to)]);
}
