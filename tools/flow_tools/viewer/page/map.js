// The map's view: pan, zoom, follow, and placing a pose with the pointer.

import { byId, colour, freshContext, isShortcut, keyZoom, onWheelZoom, roundStep, setText } from "./elements.js";
import { goal } from "./layers.js";
import { WHAT_IF, run } from "./run.js";
import { buildScene, drawScene, fetchTrails, robotPose, sceneExtent, sceneOutputs } from "./scene.js";

const LEAST_DRAG = 8; // pixels, below which a press is a click and gives no heading
const canvas = byId("map");

/** The middle of the canvas in metres, and pixels to the metre. */
const view = { x: 0, y: 0, scale: 50, mode: "fit" };
const pointers = new Map();
let onPlaced = null;
let placing = null;
let isDrawDue = false;

export function toScreen(x, y) {
  return [canvas.clientWidth / 2 + (x - view.x) * view.scale, canvas.clientHeight / 2 - (y - view.y) * view.scale];
}

function toMap([across, down]) {
  return [view.x + (across - canvas.clientWidth / 2) / view.scale, view.y - (down - canvas.clientHeight / 2) / view.scale];
}

/** The next press gives `handler` a pose, in place of panning. Null ends that. */
export function placeWith(handler) {
  [onPlaced, placing] = [handler, null];
  canvas.classList.toggle("placing", Boolean(handler));
  redraw();
}

function setMode(mode) {
  view.mode = mode;
  for (const name of ["fit", "follow"]) byId(name).ariaPressed = mode === name;
  redraw();
}

function aim(width, height) {
  if (placing) return; // the ground must not move under the pointer
  if (view.mode === "follow") [view.x, view.y] = robotPose()?.every(Number.isFinite) ? robotPose() : [view.x, view.y];
  if (view.mode !== "fit") return;
  const points = sceneExtent().filter((point) => point.every(Number.isFinite));
  if (!points.length) return;
  const [[left, right], [bottom, top]] = [0, 1].map((axis) =>
    [Math.min, Math.max].map((extreme) => extreme(...points.map((point) => point[axis]))));
  view.scale = Math.max(Math.min((width - 24) / (right - left), (height - 88) / (top - bottom)), 0.05);
  [view.x, view.y] = [(left + right) / 2, (bottom + top) / 2];
}

function redraw() {
  if (isDrawDue || !run.frame) return;
  isDrawDue = true;
  requestAnimationFrame(draw);
}

function draw() {
  isDrawDue = false;
  if (!canvas.clientWidth) return; // behind the view in three dimensions
  const { context, width, height } = freshContext(canvas);
  aim(width, height);
  context.save();
  context.translate(...toScreen(0, 0));
  context.scale(view.scale, -view.scale);
  drawScene(context, 1 / view.scale);
  if (placing) {
    context.fillStyle = context.strokeStyle = colour("accent");
    goal({ context, pixel: 1 / view.scale }, placing);
  }
  context.restore();
  drawRuler(context, width, height);
}

/** Grid lines at round coordinates, and a bar as long as the gap between them. */
function drawRuler(context, width, height) {
  const step = roundStep(45 / view.scale);
  const gap = step * view.scale;
  const [across, down] = toScreen(0, 0);
  context.fillStyle = colour("faint");
  context.globalAlpha = 0.12;
  for (let x = across % gap; x < width; x += gap) context.fillRect(Math.round(x), 0, 1, height);
  for (let y = down % gap; y < height; y += gap) context.fillRect(0, Math.round(y), width, 1);
  context.globalAlpha = 1;
  context.fillRect(width - 12 - gap, height - 12, gap, 2);
  context.textAlign = "right";
  context.fillText(`${Number(step.toPrecision(1))} m`, width - 12, height - 17);
}

function zoom(factor, at) {
  const before = toMap(at);
  view.scale = Math.min(Math.max(view.scale * factor, 0.05), 5000);
  const after = toMap(at);
  view.x += before[0] - after[0];
  view.y += before[1] - after[1];
  setMode(view.mode === "follow" ? "follow" : "free");
}

function position(event) {
  const { left, top } = canvas.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

canvas.onpointerdown = (event) => {
  canvas.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, position(event));
  placing = null;
  if (onPlaced && event.button === 0 && pointers.size === 1) {
    const [x, y] = toMap(position(event));
    const from = robotPose() ?? [x, y];
    placing = { pose: [x, y, Math.atan2(y - from[1], x - from[0])], isAimed: false };
  }
  redraw();
};

canvas.onpointermove = (event) => {
  const [before, now] = [pointers.get(event.pointerId), position(event)];
  const [x, y] = toMap(now);
  setText(byId("pointer"), `pointer  x ${x.toFixed(2)}  y ${y.toFixed(2)}`);
  if (!before) return;
  pointers.set(event.pointerId, now);
  if (placing) {
    const [fromX, fromY] = placing.pose;
    if (distance(now, toScreen(fromX, fromY)) < LEAST_DRAG) return;
    placing = { pose: [fromX, fromY, Math.atan2(y - fromY, x - fromX)], isAimed: true };
    return redraw();
  }
  const other = [...pointers.values()].find((pointer) => pointer !== now);
  if (other && distance(before, other)) return zoom(distance(now, other) / distance(before, other), other);
  view.x -= (now[0] - before[0]) / view.scale;
  view.y += (now[1] - before[1]) / view.scale;
  if (distance(before, now)) setMode("free");
};

canvas.onpointerup = canvas.onpointercancel = (event) => {
  pointers.delete(event.pointerId);
  if (placing && event.type === "pointerup") onPlaced(placing.pose, placing.isAimed);
  placing = null;
  redraw();
};

canvas.onpointerleave = () => setText(byId("pointer"), "");

onWheelZoom(canvas, (factor, event) => zoom(factor, position(event)));

const toggleFollow = () => setMode(view.mode === "follow" ? "free" : "follow");
byId("fit").onclick = () => setMode("fit");
byId("follow").onclick = toggleFollow;
addEventListener("keydown", (event) => {
  if (!isShortcut(event)) return;
  const middle = [canvas.clientWidth / 2, canvas.clientHeight / 2];
  if (event.key === "f") toggleFollow();
  if (event.key === "0") setMode("fit");
  if (keyZoom(event)) zoom(keyZoom(event), middle);
});
new ResizeObserver(redraw).observe(canvas);
matchMedia("(prefers-color-scheme: dark)").onchange = redraw;
setMode("fit");

function poseText(label, pose) {
  if (!pose) return [];
  return `${label}  x ${pose[0].toFixed(2)}  y ${pose[1].toFixed(2)}  θ ${pose[2].toFixed(2)}`;
}

export const mapPanel = {
  build: buildScene,
  wants: sceneOutputs,
  async refresh() {
    await fetchTrails();
    redraw();
  },
  update() {
    const lines = [poseText("robot  ", robotPose()), poseText("what-if", robotPose(WHAT_IF))];
    setText(byId("robot"), lines.flat().join("\n"));
    redraw();
  },
};
