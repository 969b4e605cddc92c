// Draws the charts. The signal has one view of the time, and all the trends share another.
"use strict";

const drawing = JSON.parse(document.getElementById("drawing").textContent);
const WHOLE = [0, Math.max(drawing.durationS, 1)];
const SHORTEST_VIEW_S = 0.2;
const TICK_STEPS_S = [0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600];
const SPAN_COLOURS = {
  trusted: "#cfe9dc",
  learning: "#aab4c2",
  withheld: "#e6c84f",
  motion: "#f08c2e",
  noisy: "#b4805a",
  clipping: "#e0607e",
  no_signal: "#6b7686",
  gap: "#9550c8",
  apnoea: drawing.colours.breath,
};
const TIME_AXIS = { anchor: "free", position: 0, showgrid: false, ticks: "outside", tickcolor: "#ccd4de" };
const CONFIG = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "toImage"]],
  doubleClick: "autosize",
};

const signalChart = drawing.charts.find((chart) => chart.signal);
const trends = drawing.charts.filter((chart) => chart.trend);
const views = { signal: within(signalChart.signal.view), trend: WHOLE };
let shownVersion = 0;
const spansByReason = new Map();
for (const span of drawing.spans) {
  if (!spansByReason.has(span[2])) spansByReason.set(span[2], []);
  spansByReason.get(span[2]).push(span);
}

function within([from, to]) {
  const span = Math.min(Math.max(to - from, SHORTEST_VIEW_S), WHOLE[1]);
  const start = Math.min(Math.max(from, 0), WHOLE[1] - span);
  return [start, start + span];
}

function clock(seconds, decimals = 0) {
  const rounded = Number(seconds.toFixed(decimals));
  const [hours, minutes] = [Math.floor(rounded / 3600), Math.floor(rounded / 60) % 60];
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  // In a night, 20:02 would read as a time of day.
  return WHOLE[1] >= 3600 ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}

function timeAxis([from, to], holder) {
  const least = (to - from) / Math.max(2, Math.min(12, holder.clientWidth / 100));
  const step = TICK_STEPS_S.find((s) => s >= least) ?? 3600 * Math.ceil(least / 3600);
  const tickvals = [];
  for (let k = Math.ceil(from / step); k * step <= to; k++) tickvals.push(k * step);
  const ticktext = tickvals.map((t) => clock(t, step < 0.1 ? 2 : step < 1 ? 1 : 0));
  return { type: "linear", range: [from, to], tickvals, ticktext, ...TIME_AXIS };
}

function shading(view) {
  const shapes = [];
  for (const [reason, spans] of spansByReason) {
    const path = thinSpans(spans, view).map(([a, b]) => `M${a},0L${a},1L${b},1L${b},0Z`).join("");
    const fill = { fillcolor: SPAN_COLOURS[reason], opacity: 0.25, line: { width: 0 } };
    if (path) shapes.push({ type: "path", path, name: reason, yref: "paper", layer: "below", ...fill });
  }
  for (const [start, end, text] of drawing.phases) {
    if (end < view[0] || start > view[1]) continue;
    const [x0, x1] = [Math.max(start, view[0]), Math.min(end, view[1])];
    const line = { color: drawing.colours.reference, width: 1, dash: "dot" };
    const label = { text, textposition: "bottom center", font: { size: 11 } };
    shapes.push({ type: "rect", x0, x1, y0: 0, y1: 1, yref: "paper", layer: "below", line, label });
  }
  return shapes;
}

function styled(layout) {
  const axis = { gridcolor: "#e9edf2", zerolinecolor: "#d5dbe4", ticklabelstandoff: 4 };
  const all = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#5d6a7c" },
    margin: { l: 64, r: 16, t: 26, b: layout.xaxis?.title?.text ? 44 : 28 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", tracegroupgap: 0 },
    ...structuredClone(layout),
  };
  for (const name in all) if (/^[xy]axis/.test(name)) all[name] = { ...axis, ...all[name] };
  return all;
}

function drawSignal() {
  const holder = document.getElementById(signalChart.id);
  const [{ height }, view] = [signalChart.layout, views.signal];
  const { versions, marks } = signalChart.signal;
  const waves = versions[shownVersion];
  const { traces, layout } = signalFigure(waves, marks, drawing.colours, height - 54, view);
  const xaxis = timeAxis(view, holder);
  const frame = { height, showlegend: true, xaxis, shapes: [...shading(view), ...layout.shapes] };
  const { style } = document.getElementById("window");
  style.left = `${(100 * view[0]) / WHOLE[1]}%`;
  style.width = `${(100 * (view[1] - view[0])) / WHOLE[1]}%`;
  return Plotly.react(holder, traces, styled({ ...layout, ...frame }), CONFIG);
}

function drawTrend(chart) {
  const holder = document.getElementById(chart.id);
  const traces = chart.traces.map((trace) => {
    const { x, y } = thinSeries(trace.x, trace.y, views.trend);
    const hovertemplate = "%{y:.4~g} at %{text}<extra></extra>";
    return { ...trace, x, y, text: x.map((t) => clock(t)), hovertemplate };
  });
  const values = traces.flatMap((trace) => trace.y).filter(Number.isFinite);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  // A steady rate should look steady, and not fill the chart with its last digit.
  const half = Math.max(0.55 * (high - low), chart.leastSpan / 2);
  const yaxis = { ...chart.layout.yaxis, fixedrange: true };
  if (half > 0 && values.length) yaxis.range = [(low + high) / 2 - half, (low + high) / 2 + half];
  const frame = { xaxis: timeAxis(views.trend, holder), yaxis, shapes: shading(views.trend) };
  return Plotly.react(holder, traces, styled({ ...chart.layout, ...frame }), CONFIG);
}

function drawStrip() {
  const canvas = document.querySelector("#strip canvas");
  [canvas.width, canvas.height] = [Math.max(300, canvas.clientWidth * devicePixelRatio), 2];
  const pen = canvas.getContext("2d");
  const scale = canvas.width / WHOLE[1];
  for (const [reason, spans] of [["trusted", [WHOLE]], ...spansByReason]) {
    pen.fillStyle = SPAN_COLOURS[reason];
    // An apnoea takes the lower half, so that it hides no state, and shows even in a whole night.
    const [top, least] = reason === "apnoea" ? [1, 2] : [0, 0];
    for (const [start, end] of spans) {
      pen.fillRect(start * scale, top, Math.max(least, (end - start) * scale), 2);
    }
    const [entry, swatch] = [document.createElement("span"), document.createElement("i")];
    swatch.style.background = SPAN_COLOURS[reason];
    entry.append(swatch, reason.replace("_", " "));
    document.getElementById("key").append(entry);
  }
  canvas.style.imageRendering = "pixelated";
}

function showSignal(view) {
  views.signal = within(view);
  return drawSignal();
}

function centreSignal(middle, span = views.signal[1] - views.signal[0]) {
  return showSignal([middle - span / 2, middle + span / 2]);
}

function showTrends(view) {
  views.trend = within(view);
  trends.forEach(drawTrend);
}

function onZoom(holder, show) {
  holder.on("plotly_relayout", (change) => {
    if (change["xaxis.autorange"]) show(WHOLE);
    else if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) {
      show(holder.layout.xaxis.range);
    }
  });
}

function listen() {
  const section = document.getElementById("signal");
  document.addEventListener("click", ({ target }) => {
    const { move, span, from, to, version } = target.dataset ?? {};
    const [start, end] = views.signal;
    if (move) centreSignal((start + end) / 2 + move * (end - start));
    if (span) centreSignal((start + end) / 2, Number(span));
    if (version) {
      shownVersion = Number(version);
      for (const button of section.querySelectorAll("[data-version]")) {
        button.setAttribute("aria-pressed", button === target);
      }
      drawSignal();
    }
    if (from) {
      showSignal([Number(from), Number(to)]);
      section.scrollIntoView({ behavior: "smooth" });
    }
  });
  const strip = document.getElementById("strip");
  for (const kind of ["pointerdown", "pointermove"]) {
    strip.addEventListener(kind, ({ buttons, clientX }) => {
      const { left, width } = strip.getBoundingClientRect();
      if (buttons) centreSignal(((clientX - left) / width) * WHOLE[1]);
    });
  }
  document.getElementById("save").addEventListener("click", () => {
    const text = JSON.stringify(JSON.parse(document.getElementById("numbers").textContent), null, 2);
    const href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
    Object.assign(document.createElement("a"), { href, download: "report.json" }).click();
  });
}

async function drawAll() {
  unpackSignal(signalChart.signal);
  for (const trace of drawing.charts.flatMap((chart) => chart.traces)) {
    [trace.x, trace.y] = [unpack(trace.x), unpack(trace.y)];
  }
  drawStrip();
  listen();
  for (const chart of drawing.charts) {
    if (chart.signal) onZoom(await drawSignal(), showSignal);
    else if (chart.trend) {
      const holder = await drawTrend(chart);
      onZoom(holder, showTrends);
      holder.on("plotly_click", ({ points }) => centreSignal(points[0].x));
    } else await Plotly.newPlot(chart.id, chart.traces, styled(chart.layout), CONFIG);
    // Let the browser paint and scroll between charts.
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.ready = "true";
}

drawAll();
