// Line charts on a canvas. A chart has `x`, and `rows` of values with null where one is lost.

const LEFT = 58, RIGHT = 8, TOP = 12, BOTTOM = 18;

const style = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();

function extent(values) {
  let low = Infinity, high = -Infinity;
  for (const value of values) {
    if (value === null) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return low <= high ? [low, high] : [0, 0];
}

function evenTicks([from, to], most) {
  const power = 10 ** Math.floor(Math.log10((to - from) / most));
  const step = power * [1, 2, 5, 10].find((factor) => (to - from) / (power * factor) <= most);
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, k) => (first + k) * step);
}

const label = (value) => String(Math.abs(value) >= 100 ? Math.round(value) : +value.toFixed(1));

// With `lanes`, each row has its own strip and scale. Otherwise they share one.
export function draw(canvas, chart, { unit, lanes = false, logarithmic = false }) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";

  const range = chart.range ?? extent(chart.x);
  const warp = logarithmic ? Math.log : (x) => x;
  const [from, to] = range.map(warp);
  const across = (x) => LEFT + ((warp(x) - from) / (to - from)) * (width - LEFT - RIGHT);
  const ticks = logarithmic
    ? [0.1, 0.3, 1, 3, 10, 50, 200].filter((x) => x >= range[0] && x <= range[1])
    : evenTicks(range, Math.max(2, width / 70));
  pen.textAlign = "center";
  for (const x of ticks) {
    pen.fillStyle = style("--rule");
    pen.fillRect(Math.round(across(x)), TOP, 1, height - TOP - BOTTOM);
    pen.fillStyle = style("--soft");
    const text = `${label(x)} ${unit}`;
    if (across(x) + pen.measureText(text).width / 2 < width) pen.fillText(text, across(x), height - 3);
  }

  const colours = style("--channels").split(/\s+/);
  const strips = lanes ? chart.rows.map((row) => [row]) : [chart.rows];
  const tall = (height - TOP - BOTTOM) / strips.length;
  strips.forEach((rows, strip) => {
    const [low, high] = extent(rows.flat());
    const top = TOP + strip * tall + 3;
    const down = (value) => top + (tall - 8) * (high > low ? (high - value) / (high - low) : 0.5);
    pen.textAlign = "right";
    pen.fillStyle = lanes ? colours[strip] : style("--soft");
    pen.fillText(label(high), LEFT - 6, top + 8, LEFT - 6);
    pen.fillText(label(low), LEFT - 6, top + tall - 8, LEFT - 6);
    rows.forEach((row, k) => line(pen, chart.x.map(across), row, down, colours[strip + k]));
  });
  for (const mark of chart.marks ?? []) drawMark(pen, across(mark[1]), height - BOTTOM, mark);
}

function line(pen, places, values, down, colour) {
  pen.strokeStyle = colour;
  pen.lineWidth = 1.2;
  pen.lineJoin = "round";
  pen.beginPath();
  values.forEach((value, k) => {
    if (value !== null) pen[values[k - 1] === null ? "moveTo" : "lineTo"](places[k], down(value));
  });
  pen.stroke();
}

function drawMark(pen, x, bottom, [kind, , trusted, premature]) {
  pen.fillStyle = pen.strokeStyle = style(`--${kind}`);
  pen.globalAlpha = 0.35;
  pen.fillRect(x - 0.5, TOP, 1, bottom - TOP);
  pen.globalAlpha = 1;
  pen.beginPath();
  if (premature) {
    for (const [dx, dy] of [[0, -5], [5, 0], [0, 5], [-5, 0]]) pen.lineTo(x + dx, 6 + dy);
    pen.closePath();
  } else {
    pen.arc(x, 6, 3.5, 0, 2 * Math.PI);
  }
  if (trusted) pen.fill();
  pen.stroke();
}
