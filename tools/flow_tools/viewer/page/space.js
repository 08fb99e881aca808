// The view in three dimensions, of point clouds and arms: turn, pan and zoom.

import { byId, channels, checkbox, colour, isShortcut, keyZoom, onWheelZoom, roundStep, setText } from "./elements.js";
import { Raster, cloudOf, extentOf } from "./raster.js";
import { WHAT_IF, emit, run } from "./run.js";

const STEEPEST = Math.PI / 2 - 0.001;
const canvas = byId("space");

/** The eye circles `centre`, at `distance`. It looks along `yaw`, and `pitch` below the horizon. */
const view = { centre: [0, 0, 0], distance: 3, yaw: 0.6, pitch: 0.55, fits: true };
const choices = new Map();
const pointers = new Map();
const clouds = new WeakMap(); // by a message's fields
let isChosen = null;
let drawn = [];
let isDrawDue = false;

const isShown = (output) => choices.get(output) ?? true;
const outputs = () => run.inEachVersion(run.outline.solids.filter(isShown));

function solids() {
  return outputs().flatMap((output) => {
    const fields = run.messages.get(output)?.fields;
    if (!fields) return [];
    if (!clouds.has(fields)) clouds.set(fields, fields.bones ? { bones: fields.bones.values } : cloudOf(fields));
    return { ...clouds.get(fields), isWhatIf: output.startsWith(WHAT_IF) };
  });
}

function fit(shown, aspect) {
  const extent = extentOf(shown);
  if (!extent) return;
  view.centre = extent.centre;
  view.distance = (2.3 * Math.max(extent.radius, 0.05)) / Math.min(aspect, 1);
}

function redraw() {
  if (isDrawDue || !run.frame || canvas.hidden) return;
  isDrawDue = true;
  requestAnimationFrame(draw);
}

const inkOf = (name) => channels(colour(name));

function draw() {
  isDrawDue = false;
  const { clientWidth: width, clientHeight: height } = canvas;
  if (!width || !height) return;
  const shown = solids();
  if (view.fits) fit(shown, width / height);
  const raster = new Raster(width, height, view);
  const step = roundStep(view.distance / 12);
  raster.floor(view.centre, step, inkOf("edge"));
  raster.axes(step);
  for (const solid of shown) {
    if (solid.bones) raster.bones(solid.bones, inkOf(solid.isWhatIf ? "what-if" : "accent"));
    else raster.points(solid, solid.isWhatIf ? inkOf("what-if") : null);
  }
  Object.assign(canvas, { width, height }).getContext("2d").putImageData(raster.image(), 0, 0);
  const count = shown.reduce((sum, solid) => sum + (solid.count ?? 0), 0);
  setText(byId("space-scale"), `${count.toLocaleString("en")} points; a square is ${Number(step.toPrecision(1))} m`);
}

/** Where a point in space is on the canvas. */
export const toScreen = (...point) => new Raster(canvas.clientWidth, canvas.clientHeight, view).project(...point).slice(0, 2);

function move(change) {
  change();
  view.fits = false;
  redraw();
}

const zoom = (factor) => move(() => (view.distance = Math.min(Math.max(view.distance / factor, 0.01), 1e5)));

function pan(across, down) {
  const { right, up, focal } = new Raster(0, canvas.clientHeight, view);
  move(() => (view.centre = view.centre.map((at, i) => at + ((down * up[i] - across * right[i]) * view.distance) / focal)));
}

canvas.onpointerdown = (event) => {
  canvas.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, [event.clientX, event.clientY]);
};

canvas.onpointermove = (event) => {
  const [before, now] = [pointers.get(event.pointerId), [event.clientX, event.clientY]];
  if (!before) return;
  pointers.set(event.pointerId, now);
  const [across, down] = [now[0] - before[0], now[1] - before[1]];
  const other = [...pointers.values()].find((pointer) => pointer !== now);
  if (other) {
    const gap = (point) => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
    zoom(gap(now) / gap(before));
    pan(across / 2, down / 2);
  } else if (event.shiftKey || event.buttons > 1) {
    pan(across, down);
  } else {
    view.yaw -= across / 150;
    view.pitch = Math.min(Math.max(view.pitch + down / 150, -STEEPEST), STEEPEST);
    redraw();
  }
};

canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
canvas.oncontextmenu = (event) => event.preventDefault();
onWheelZoom(canvas, zoom);

function showAll() {
  view.fits = true;
  redraw();
}

function show(isOn) {
  canvas.hidden = !isOn;
  byId("in-space").ariaPressed = isOn;
  byId("map-panel").classList.toggle("in-space", isOn);
  emit("refresh");
  redraw();
}

byId("in-space").onclick = () => show((isChosen = canvas.hidden));
byId("fit").addEventListener("click", showAll);
addEventListener("keydown", (event) => {
  if (!isShortcut(event) || byId("in-space").hidden) return;
  if (event.key === "3") show((isChosen = canvas.hidden));
  if (event.key === "0") showAll();
  if (keyZoom(event) && !canvas.hidden) zoom(keyZoom(event));
});
new ResizeObserver(redraw).observe(canvas);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);

function switchFor(output) {
  const choose = (isOn) => {
    choices.set(output, isOn);
    emit("refresh");
  };
  return checkbox(isShown(output), choose, output);
}

export const spacePanel = {
  build() {
    const { solids, robots } = run.outline;
    byId("in-space").hidden = !solids.length;
    byId("solid-list").replaceChildren(...solids.map(switchFor));
    show(isChosen ?? (solids.length > 0 && !robots.length));
  },
  wants: () => (canvas.hidden ? [] : outputs()),
  update() {
    const latest = outputs().map((output) => run.messages.get(output)?.fields);
    if (latest.length !== drawn.length || latest.some((fields, index) => fields !== drawn[index])) redraw();
    drawn = latest;
  },
};
