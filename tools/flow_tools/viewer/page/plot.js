// Numeric fields against time. A what-if's are dashed.

import { byId, colour, element, freshContext, link, roundStep, setText, shortNumber, swatch } from "./elements.js";
import { anyIndex, ask, emit, on, run } from "./run.js";

const INKS = ["accent", "obstacles", "path", "lines", "scan", "particles", "faint", "text"];
const MARGIN = { left: 56, right: 20, top: 8, bottom: 20 };
const [canvas, entry] = [byId("plot"), byId("plot-field")];

let curves = null;
let pointedAt = null;

/** A recording shows what comes next too, and a running graph ends at the present. */
function timesShown() {
  const [span, { start, end }, now] = [Number(byId("plot-span").value), run.outline, run.frame.time];
  if (run.isLive) return span < Infinity ? [Math.max(now - span, start), Math.max(now, start + span)] : [start, Math.max(now, start + 1)];
  const begin = Math.max(Math.min(now - span / 2, end - span), start);
  return [begin, Math.max(Math.min(begin + span, end), begin + 0.001)];
}

function add({ output, field }) {
  if (curves.some((curve) => curve.output === output && curve.field === field)) return;
  const ink = INKS.find((name) => curves.every((curve) => curve.ink !== name)) ?? INKS[curves.length % INKS.length];
  curves.push({ output, field, ink, rows: [], value: element("output") });
  showLegend();
}

function showLegend() {
  byId("legend").replaceChildren(...curves.map((curve) => {
    const remove = link("✕", () => {
      curves = curves.filter((other) => other !== curve);
      showLegend();
    }, "Remove it");
    return element("span", {}, swatch(`var(--${curve.ink})`), `${curve.output}.${curve.field}`, curve.value, remove);
  }));
  emit("refresh");
}

function valueAt(rows, time) {
  let value;
  for (let i = 0; i < rows.length && rows[i] <= time + 1e-6; i += 2) value = rows[i + 1];
  return value === undefined ? "–" : shortNumber(value, 4);
}

function valueRange(begin, end) {
  let [low, high] = [Infinity, -Infinity];
  for (const rows of curves.flatMap((curve) => curve.rows)) {
    for (let i = 0; i < rows.length; i += 2) {
      const isInView = rows[i] <= end && !(rows[i + 2] < begin);
      if (isInView && Number.isFinite(rows[i + 1])) [low, high] = [Math.min(low, rows[i + 1]), Math.max(high, rows[i + 1])];
    }
  }
  if (!Number.isFinite(high - low)) return [-1, 1];
  const room = Math.max((high - low) * 0.08, Math.abs(high) * 1e-9) * (high > low) || Math.abs(high) * 0.1 || 1;
  return [low - room, high + room];
}

function ticks(low, high, most) {
  const step = roundStep((high - low) / Math.max(most, 2));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

function draw() {
  const { context, width, height } = freshContext(canvas);
  const [begin, end] = timesShown();
  const [low, high] = valueRange(begin, end);
  const [wide, tall] = [width - MARGIN.left - MARGIN.right, height - MARGIN.top - MARGIN.bottom];
  const across = (time) => MARGIN.left + (wide * (time - begin)) / (end - begin);
  const down = (value) => MARGIN.top + (tall * (high - value)) / (high - low);
  const rule = (ink, ...rectangle) => {
    context.fillStyle = colour(ink);
    context.fillRect(...rectangle.map(Math.round));
    context.fillStyle = colour("faint");
  };
  context.textAlign = "right";
  for (const value of ticks(low, high, tall / 22)) {
    rule("edge", MARGIN.left, down(value), wide, 1);
    context.fillText(shortNumber(value, 7), MARGIN.left - 6, down(value) + 4);
  }
  context.textAlign = "center";
  for (const seconds of ticks(run.since(begin), run.since(end), wide / 70)) {
    context.fillText(`${shortNumber(seconds, 8)} s`, across(run.outline.start + seconds), height - 5);
  }
  const time = pointedAt === null ? run.frame.time : timeUnder(pointedAt);
  if (!run.isLive) rule("text", across(run.frame.time), MARGIN.top, 1, tall);
  if (pointedAt !== null) rule("faint", across(time), MARGIN.top, 1, tall);
  context.save();
  context.beginPath();
  context.rect(MARGIN.left, 0, wide, height);
  context.clip();
  for (const curve of curves) {
    setText(curve.value, curve.rows.map((rows) => valueAt(rows, time)).join(" → "));
    context.strokeStyle = context.fillStyle = colour(curve.ink);
    curve.rows.forEach((rows, version) => drawCurve(context, rows, across, down, version > 0));
  }
  context.restore();
}

function drawCurve(context, rows, across, down, isDashed) {
  context.beginPath();
  context.lineWidth = 1.5;
  context.lineJoin = "round";
  context.setLineDash(isDashed ? [3, 4] : []);
  for (let i = 0; i < rows.length; i += 2) {
    if (!Number.isFinite(rows[i + 1])) continue;
    const [x, y] = [across(rows[i]), down(rows[i + 1])];
    context[Number.isFinite(rows[i - 1]) ? "lineTo" : "moveTo"](x, y);
    if (rows.length < 120) context.fillRect(x - 1.5, y - 1.5, 3, 3);
  }
  context.stroke();
}

function timeUnder(across) {
  const [begin, end] = timesShown();
  return begin + ((end - begin) * (across - MARGIN.left)) / (canvas.clientWidth - MARGIN.left - MARGIN.right);
}

/** Any element of an array may be named, though only its first is offered. */
entry.onchange = () => {
  const text = entry.value.trim();
  const output = run.outline.outputs.find(({ name, fields }) => fields.some((field) => anyIndex(`${name}.${field}`) === anyIndex(text)));
  entry.ariaInvalid = Boolean(text) && !output;
  if (!output) return;
  add({ output: output.name, field: text.slice(output.name.length + 1) });
  entry.value = "";
  entry.blur();
};
byId("plot-span").onchange = () => emit("refresh");
canvas.onclick = (event) => emit("seek", timeUnder(event.offsetX));
canvas.onpointermove = canvas.onpointerleave = (event) => {
  pointedAt = event.type === "pointermove" && event.offsetX >= MARGIN.left ? event.offsetX : null;
  if (run.frame) draw();
};
on("plot", add);

export const plotPanel = {
  build() {
    const { outputs } = run.outline;
    const names = outputs.flatMap(({ name, fields }) => fields.map((field) => `${name}.${field}`));
    byId("plot-fields").replaceChildren(...names.map((value) => element("option", { value })));
    if (curves) return;
    curves = [];
    const odometry = outputs.find(({ type, fields }) => type === "Odometry" && fields.includes("speed"));
    if (odometry) for (const field of ["speed", "turn_rate"]) add({ output: odometry.name, field });
  },
  async refresh() {
    // With some to spare, for playing on until the next answer.
    const [first, last] = timesShown();
    const [begin, end] = [first - (last - first) / 4, last + (last - first) / 4];
    for (const curve of curves) {
      const { output, field } = curve;
      const answers = await Promise.all(run.inEachVersion([output]).map((name) => ask("series", { output: name, field, begin, end })));
      curve.rows = answers.map((answer) => answer.rows.values);
    }
    draw();
  },
  update: draw,
};
