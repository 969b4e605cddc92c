// The signal's chart: a lane of marks above one lane for each channel.
"use strict";

const MOST_MARKS = 400;
const MOST_GUIDES = 60;
const MARKS_PX = 50;

function signalFigure(waves, marks, colours, height, view) {
  const channels = waves?.channels ?? [];
  const styles = {
    beat: [2, colours.heart, "triangle-down"],
    "beat, no interval": [2, colours.heart, "triangle-down-open"],
    breath: [1, colours.breath, "circle"],
    reference: [3, colours.reference, "diamond"],
  };
  const top = channels.length ? 1 - MARKS_PX / height : 0;
  const layout = { yaxis: { domain: [top, 1], range: [0.3, 3.7], visible: false, fixedrange: true } };
  const traces = [];
  [layout.annotations, layout.shapes] = [[], []];
  for (const [name, all] of Object.entries(marks)) {
    if (!all.length) continue;
    const [lane, color, symbol] = styles[name];
    let x = Array.from(all.subarray(firstFrom(all, view[0]), firstFrom(all, view[1])));
    if (x.length > MOST_MARKS) {
      x = [];
      layout.annotations = [{ text: "Zoom in to see each beat and breath", ...corner(0.5, 1) }];
    }
    const size = x.length > MOST_MARKS / 4 ? 4 : 9;
    if (x.length && x.length <= MOST_GUIDES && name !== "reference") {
      const path = x.map((t) => `M${t},0L${t},${top}`).join("");
      const line = { color, width: 1 };
      layout.shapes.push({ type: "path", path, yref: "paper", layer: "below", opacity: 0.3, line });
    }
    // A trace without points would drop out of the legend.
    if (!x.length) x = [null];
    traces.push({ name, x, y: x.map(() => lane), mode: "markers", marker: { color, symbol, size } });
    traces.at(-1).hovertemplate = `${name} at %{x:.3f} s<extra></extra>`;
  }
  channels.forEach((channel, index) => {
    const lane = top / channels.length;
    const domain = [Math.max(top - lane * (index + 1), 0), top - lane * (index + 0.1)];
    layout[`yaxis${index + 2}`] = { domain, fixedrange: true, nticks: 4, zeroline: false };
    const text = channel.name || " ";
    layout.annotations.push({ text, bgcolor: "#ffffffdd", ...corner(0, domain[1]) });
    traces.push({
      ...thinChannel(channel, waves, view),
      yaxis: `y${index + 2}`,
      mode: "lines",
      line: { color: colours.ink, width: 1.1 },
      hoverinfo: "skip",
      showlegend: false,
    });
  });
  return { traces, layout };
}

function corner(x, y) {
  return { x, y, xref: "paper", yref: "paper", yanchor: "top", showarrow: false };
}

function unpackSignal(signal) {
  for (const channel of signal.versions.flatMap((waves) => waves.channels)) {
    for (const name of ["codes", "low", "high"]) channel[name] = unpack(channel[name]);
  }
  for (const name in signal.marks) signal.marks[name] = unpack(signal.marks[name]);
}
