// Goals, starting poses, driving by hand, and the emergency stop.

import { byId, element, isShortcut, isTyping, notify, setText } from "./elements.js";
import { placeWith } from "./map.js";
import { Refusal, ask, run, sleep } from "./run.js";
import { robotPose } from "./scene.js";

const REPEAT = 100; // ms; the server lets each command last for three of these
const TURN_FOR_SPEED = 3; // rad/s for each m/s
const DIRECTIONS = {
  ArrowUp: [1, 0], KeyW: [1, 0], ArrowDown: [-1, 0], KeyS: [-1, 0],
  ArrowLeft: [0, 1], KeyA: [0, 1], ArrowRight: [0, -1], KeyD: [0, -1],
};
const TOOLS = {
  goal: ["g", "Click the goal, or drag from it to give its heading"],
  pose: ["p", "Press where the robot is, and drag the way it faces"],
  drive: ["k", "Hold the arrow keys or WASD"],
};

const held = new Set();
let tool = null;
let drivenTarget = null;
let isSending = false;
let stopsAndReleases = 0;

const targetsOf = (kind) => (run.outline?.targets ?? []).filter((target) => target.kind === kind);

/** Returns whether it was taken. */
async function command(kind, details) {
  try {
    await ask(kind, details);
    return true;
  } catch (error) {
    notify(`Not sent: ${error instanceof Refusal ? error.message : "the run does not answer"}`, true);
    return false;
  }
}

function choose(kind) {
  letGo();
  tool = kind !== tool && targetsOf(kind).length ? kind : null;
  for (const name in TOOLS) byId(`tool-${name}`).ariaPressed = name === tool;
  const targets = targetsOf(tool);
  byId("target").replaceChildren(...targets.map(({ name }) => element("option", {}, name)));
  byId("target").hidden = targets.length < 2;
  byId("pad").hidden = tool !== "drive";
  placeWith(tool === "goal" || tool === "pose" ? place : null);
  notify(tool ? TOOLS[tool][1] : "");
}

function place([x, y, heading], isAimed) {
  const pose = [x, y, tool === "pose" && !isAimed ? (robotPose()?.[2] ?? 0) : heading];
  const target = byId("target").value;
  choose(null);
  command("place", { target, pose });
}

/** One command is under way at a time, so that the stop at the end cannot be overtaken. */
async function drive() {
  if (isSending) return;
  isSending = true;
  while (held.size || drivenTarget) {
    const pace = Number(byId("pace").value);
    const [ahead, left] = [0, 1].map((axis) => Math.sign([...held].reduce((sum, key) => sum + DIRECTIONS[key][axis], 0)));
    const target = drivenTarget ?? byId("target").value;
    drivenTarget = held.size ? target : null;
    const pause = sleep(REPEAT);
    await command("drive", { target, speed: ahead * pace, turn_rate: left * pace * TURN_FOR_SPEED, seen: run.frame.time });
    if (held.size) await pause;
  }
  isSending = false;
}

function hold(key, isDown) {
  if (isDown) held.add(key);
  else held.delete(key);
  for (const button of byId("pad").querySelectorAll("button")) button.ariaPressed = held.has(button.dataset.key);
  drive();
}

function letGo() {
  for (const key of held) hold(key, false);
}

/** A stop is repeated until it has been taken, or released. */
async function stop() {
  letGo();
  const mine = ++stopsAndReleases;
  while (!(await command("stop", { engaged: true }))) {
    await sleep(3 * REPEAT);
    if (mine !== stopsAndReleases) return;
  }
  if (mine === stopsAndReleases) notify("");
}

function release() {
  stopsAndReleases++;
  command("stop", { engaged: false });
}

addEventListener("keydown", (event) => {
  if (event.key === "Meta") letGo(); // macOS reports no releases while it is down
  if (!isShortcut(event) || !run.outline?.targets) return;
  if (event.code === "Space" && targetsOf("stop").length) {
    event.preventDefault();
    if (!event.repeat) stop();
  } else if (tool === "drive" && event.code in DIRECTIONS) {
    event.preventDefault();
    if (!event.repeat) hold(event.code, true);
  } else if (event.key === "Escape") {
    choose(null);
  } else if (!event.repeat) {
    for (const kind in TOOLS) if (TOOLS[kind][0] === event.key) choose(kind);
  }
});
addEventListener("keyup", (event) => {
  // Space must not also press the button that has the focus, which may be Release.
  if (event.code === "Space" && !isTyping(event) && targetsOf("stop").length) event.preventDefault();
  if (held.has(event.code)) hold(event.code, false);
});
for (const name of ["blur", "pagehide", "contextmenu"]) addEventListener(name, letGo);
document.addEventListener("visibilitychange", letGo);

for (const button of byId("pad").querySelectorAll("button")) {
  button.onpointerdown = (event) => event.button === 0 && hold(button.dataset.key, true);
  button.onpointerup = button.onpointerleave = button.onpointercancel = () => hold(button.dataset.key, false);
}
// A long touch on the pad would otherwise bring up the menu, and end the drive.
byId("pad").oncontextmenu = (event) => {
  event.preventDefault();
  event.stopPropagation();
};
for (const kind in TOOLS) byId(`tool-${kind}`).onclick = () => choose(kind);
byId("target").onchange = letGo;
byId("stop").onclick = stop;
byId("release").onclick = release;

export const steeringPanel = {
  build() {
    for (const kind in TOOLS) byId(`tool-${kind}`).hidden = !targetsOf(kind).length;
    byId("stop").hidden = !targetsOf("stop").length;
  },
  update() {
    byId("release").hidden = !run.frame.is_stopped;
    setText(byId("pace-text"), `${Number(byId("pace").value).toFixed(2)} m/s`);
  },
};
