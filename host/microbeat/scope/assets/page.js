// Asks for the state some ten times a second. Text is only ever set as text.
import { draw } from "./charts.js";

const PAUSE_MS = 80;
const LANE_PIXELS = 42;
const STATES = {
  learning: "keep still for some seconds",
  motion: "far louder than usual: keep still",
  no_signal: "flat, or nobody there: check the wiring and the contact",
  clipping: "the input sits on a rail: lower the gain",
  noisy: "there is a signal, but no rhythm to trust",
};
const REASONS = {
  weak: "too weak",
  machine: "as regular as a machine",
  hum: "hidden by a steady tone",
  too_fast: "above the range",
  too_slow: "below the range",
  unclear: "more than one rate fits",
};

const byId = (id) => document.getElementById(id);
const pressed = (id) => byId(id).getAttribute("aria-pressed") === "true";
const ask = (wish) => fetch("wish", { method: "POST", body: JSON.stringify(wish) }).catch(() => {});

function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Rebuilding a list closes it if it is open, and has a screen reader say it again.
function ifChanged(element, content, rebuild) {
  if (element.dataset.shown === JSON.stringify(content)) return;
  element.dataset.shown = JSON.stringify(content);
  rebuild(element);
}

function showStatus({ status, trouble, picture, profile }) {
  const { heart_rate, breath_rate, state, reason, rhythm, breath_reason } = status || {};
  const why = (code) => REASONS[code] ?? code;
  say(byId("heart"), heart_rate?.toFixed(0) ?? "–");
  say(byId("heart-note"), (heart_rate ? rhythm : why(reason)) ?? "");
  say(byId("breath"), breath_rate?.toFixed(0) ?? "–");
  say(byId("breath-note"), (breath_rate ? "" : why(breath_reason)) ?? "");
  const idle = trouble ? "stopped" : picture && !profile ? "samples only" : "waiting";
  say(byId("state"), state?.replace("_", " ") ?? idle);
  byId("state").className = state === "ok" ? "ok" : "";
  const hint = picture && !profile && !status ? "choose a profile to find beats and breaths" : "";
  say(byId("state-note"), trouble ?? STATES[state] ?? hint);
}

function showControls({ source, link, recording, notices, profile, profiles }) {
  say(byId("source"), source);
  say(byId("link"), recording ? `${link}; recording to ${recording}` : link);
  byId("record").setAttribute("aria-pressed", Boolean(recording));
  ifChanged(byId("notices"), notices, (list) => {
    const item = (text) => Object.assign(document.createElement("li"), { textContent: text });
    list.replaceChildren(...notices.map(item));
  });
  ifChanged(byId("profile"), [profile, profiles], (list) => {
    list.replaceChildren(...["", ...profiles].map((name) => new Option(name || "as sent", name)));
    list.value = profile;
  });
}

function showPicture(picture) {
  const panels = ["raw", "beat", "breath"].map((kind) => [
    `wave-${kind}`,
    picture?.waves.find((wave) => wave.kind === kind),
    { unit: "s", lanes: kind !== "breath" },
  ]);
  panels.push(["spectrum", picture?.spectrum, { unit: "Hz", logarithmic: true }]);
  panels.push(["shape", picture?.shape, { unit: "ms" }]);
  byId("no-samples").hidden = Boolean(picture);
  for (const [id, chart] of panels) byId(id).hidden = !chart;
  for (const [id, chart, options] of panels.filter(([, chart]) => chart)) {
    const canvas = byId(id).querySelector("canvas");
    if (chart.title) say(byId(id).querySelector("h2"), chart.title);
    if (options.lanes) canvas.style.height = `${Math.max(170, 30 + LANE_PIXELS * chart.rows.length)}px`;
    draw(canvas, chart, options);
  }
}

byId("hold").onclick = () => byId("hold").setAttribute("aria-pressed", !pressed("hold"));
byId("record").onclick = () => ask({ record: !pressed("record") });
byId("profile").onchange = ({ target }) => {
  delete target.dataset.shown;
  ask({ profile: target.value });
};

let picture = null;
for (;;) {
  const state = await fetch(`state?seconds=${byId("seconds").value}`)
    .then((reply) => reply.json())
    .catch(() => null);
  showStatus(state ?? { trouble: "microbeat scope has ended" });
  if (state) showControls(state);
  if (state && !pressed("hold")) picture = state.picture;
  showPicture(picture);
  await new Promise((go) => setTimeout(() => requestAnimationFrame(go), state ? PAUSE_MS : 2000));
}
