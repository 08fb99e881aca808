// What lies on the map, from the bottom up, and the list that switches each part on and off.

import { byId, checkbox, colour, swatch } from "./elements.js";
import { DRAWINGS, covariance, goal, moveTo, robot, scanPoints, trail } from "./layers.js";
import { WHAT_IF, ask, emit, nodeOf, run } from "./run.js";

const GOAL_SENT = "viewer/goal";
const DEFAULT_RADIUS = 0.15;
const STRAY_SHARE = 0.003; // of a map's known cells at each side, which Fit may leave out

const choices = new Map();
const trails = new Map();
let parts = [];

const isShown = (part) => choices.get(part.label) ?? part.isShownAtFirst;
const mainGrid = () => run.outline.layers.find((x) => x.kind === "OccupancyGrid" && x.frame === "map")?.output;

/** A part with no `draw` is a trail, which is fetched whole and not message by message. */
function part(label, ink, outputs, draw, more = {}) {
  return { label, ink, outputs, draw, isShownAtFirst: true, ...more };
}

function messagePart({ output, kind, frame }) {
  const [draw, ink] = DRAWINGS[kind];
  const isOverlay = kind === "OccupancyGrid" && output !== mainGrid();
  const isShownAtFirst = !(isOverlay && mainGrid()) && !(frame === "odometry" && mainGrid());
  return part(output, isOverlay ? "obstacles" : ink, [output], draw, { isOverlay, isShownAtFirst });
}

export function buildScene() {
  const { layers, robots } = run.outline;
  const others = run.outputsOf("PoseEstimate").filter((name) => !robots.flat().includes(name));
  // A map that the graph makes has an origin of its own, which a simulator's truth does not share.
  const isMapMade = run.outline.wires.some((wire) => nodeOf(wire.target) === nodeOf(mainGrid() ?? ""));
  const goals = [...run.outputsOf("Destination"), GOAL_SENT];
  const named = (what, outputs) => (robots.length > 1 ? `${what}: ${outputs[0]}` : what);
  const [grids, rest] = [true, false].map((isGrid) =>
    layers.filter(({ kind }) => kind in DRAWINGS && (kind === "OccupancyGrid") === isGrid).map(messagePart));
  parts = [
    ...grids.sort((a, b) => a.isOverlay - b.isOverlay),
    ...robots.map((outputs) => part(named("trail", outputs), "accent", outputs.slice(0, 1), null)),
    ...rest,
    part("goal", "path", goals, goal),
    ...others.map((name) => part(name, "faint", [name], robot, { isOverlay: true, isShownAtFirst: !isMapMade })),
    ...robots.flatMap((outputs) => [
      part(named("covariance", outputs), "accent", outputs, covariance),
      part(named("robot", outputs), "accent", outputs, robot),
    ]),
  ];
  byId("layer-list").replaceChildren(...parts.toReversed().map(switchFor));
}

function switchFor(part) {
  const choose = (isOn) => {
    choices.set(part.label, isOn);
    emit("refresh");
  };
  return checkbox(isShown(part), choose, swatch(`var(--${part.ink})`), part.label);
}

export function sceneOutputs() {
  const names = [...parts.filter(isShown).flatMap((part) => part.outputs), ...run.outline.robots.flat()];
  return run.inEachVersion(names);
}

export async function fetchTrails() {
  for (const part of parts.filter((part) => !part.draw && isShown(part))) {
    for (const output of run.inEachVersion(part.outputs)) {
      trails.set(output, (await ask("trail", { output })).rows.values);
    }
  }
}

export function robotPose(version = "") {
  return run.newest((run.outline.robots[0] ?? []).map((name) => version + name))?.fields.pose;
}

function robotRadius() {
  const given = run.outline.nodes.map((node) => node.params.radius).find((r) => typeof r === "number");
  return given ?? DEFAULT_RADIUS;
}

export function drawScene(context, pixel) {
  const radius = robotRadius();
  for (const part of parts.filter(isShown)) {
    for (const version of run.versions) {
      const message = run.newest(part.outputs.map((name) => version + name));
      const isChanged = version === WHAT_IF;
      if (isChanged && message && isSame(message, run.newest(part.outputs), part)) continue;
      const ink = colour(isChanged ? "what-if" : part.ink);
      const pen = { context, pixel, ink, radius, isChanged, isOverlay: part.isOverlay || isChanged };
      context.save();
      context.fillStyle = context.strokeStyle = ink;
      context.lineJoin = "round";
      if (!part.draw) {
        trail(pen, trails.get(version + part.outputs[0]) ?? [], run.frame.time);
      } else if (message && message.frame !== null) {
        moveTo(context, message.frame ?? [0, 0, 0]);
        part.draw(pen, message.fields);
      }
      context.restore();
    }
  }
}

const sameness = new WeakMap();

/** What a what-if has not changed keeps its own colour. */
function isSame(changed, recorded, part) {
  if (!recorded || !part.draw || String(changed.frame) !== String(recorded.frame)) return false;
  if (sameness.get(changed.fields)?.other !== recorded.fields) {
    sameness.set(changed.fields, { other: recorded.fields, is: areEqual(changed.fields, recorded.fields) });
  }
  return sameness.get(changed.fields).is;
}

function areEqual(a, b) {
  if (!a || !b || typeof a !== "object") return Object.is(a, b);
  if (ArrayBuffer.isView(a)) return a.length === b.length && a.every((value, i) => Object.is(value, b[i]));
  return a.length === b.length && Object.keys(a).every((key) => areEqual(a[key], b[key]));
}

function* onMap([x, y, heading], points) {
  const [cos, sin] = [Math.cos(heading), Math.sin(heading)];
  for (let i = 0; i < points.length; i += 2) {
    yield [x + cos * points[i] - sin * points[i + 1], y + sin * points[i] + cos * points[i + 1]];
  }
}

/** The first index and the one after the last, between which nearly all of the counts lie. */
function bulkOf(counts) {
  const strays = STRAY_SHARE * counts.reduce((a, b) => a + b, 0);
  return ["findIndex", "findLastIndex"].map((find, isLast) => {
    let passed = 0;
    return counts[find]((count) => (passed += count) > strays) + isLast;
  });
}

/** The corners of the known cells: a map from SLAM is mostly margin and stray beams. */
function knownCorners({ cells: { values, shape: [height, width] }, resolution, origin }) {
  const [inColumns, inRows] = [new Uint32Array(width), new Uint32Array(height)];
  for (let row = 0, i = 0; row < height; row++) {
    for (let column = 0; column < width; column++, i++) {
      if (values[i] < 0) continue;
      inColumns[column]++;
      inRows[row]++;
    }
  }
  const [[left, right], [bottom, top]] = [bulkOf(inColumns), bulkOf(inRows)];
  if (left < 0) return [];
  return onMap(origin, [left, bottom, right, bottom, right, top, left, top].map((cell) => cell * resolution));
}

let corners = { fields: null, points: [] };

/** Points that the view must hold in order to show everything. */
export function sceneExtent() {
  const grid = run.messages.get(mainGrid())?.fields;
  if (corners.fields !== grid) corners = { fields: grid, points: grid ? [...knownCorners(grid)] : [] };
  const points = [...corners.points];
  const [x, y] = robotPose() ?? [0, 0];
  if (points.length) return robotPose() ? [...points, [x, y]] : points;
  const scan = run.messages.get(run.outputsOf("Scan")[0]);
  const ranges = scan ? [...onMap([0, 0, 0], scanPoints(scan.fields))].map((p) => Math.hypot(...p)) : [];
  // In whole steps, so that the view does not breathe with each scan.
  const reach = 4 * Math.ceil((ranges.sort((a, b) => a - b)[Math.floor(0.9 * ranges.length)] ?? 4) / 4);
  return [[x - reach, y - reach], [x + reach, y + reach]];
}
