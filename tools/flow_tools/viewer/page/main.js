// Keep the panels up to date. The page asks only when it has had its last answer, so nothing piles up.
//
// A panel may have: build(), when the graph is new; wants(), its outputs; update(), for each frame;
// and refresh(), to fetch what else it shows.

import { cameraPanel } from "./camera.js";
import { notify } from "./elements.js";
import { graphPanel } from "./graph.js";
import { headerPanel, showDisconnected } from "./header.js";
import { logPanel } from "./log.js";
import { mapPanel } from "./map.js";
import { messagesPanel } from "./messages.js";
import { plotPanel } from "./plot.js";
import { Refusal, ask, on, run, sleep } from "./run.js";
import { spacePanel } from "./space.js";
import { steeringPanel } from "./steering.js";
import { isPlaying, timelinePanel, wantedTime } from "./timeline.js";
import { treePanel } from "./tree.js";

const PANELS = [headerPanel, timelinePanel, steeringPanel, mapPanel, spacePanel, treePanel, graphPanel, messagesPanel, cameraPanel, plotPanel, logPanel];
const [LIVE, PLAYING, AT_REST, RACING] = [100, 33, 1000, 1000]; // ms between frames
const RACING_LEAP = 3; // seconds of the graph's time from one frame to the next
let isRacing = false; // as under --fast, when drawing takes the processor from the run

/** A message that one panel cannot draw must not take the others with it, least of all the stop. */
function eachPanel(method) {
  for (const panel of PANELS) {
    try {
      panel[method]?.();
    } catch (error) {
      reportError(error);
    }
  }
}

/** Runs `task` every `period()` ms while the tab can be seen, and sooner after a `refresh` event. */
async function repeat(task, period, soonest = 0) {
  let wake = () => {};
  on("refresh", () => wake());
  for (;;) {
    const woken = new Promise((resolve) => (wake = resolve));
    const [rested, due] = [sleep(soonest), sleep(period())];
    try {
      if (!document.hidden) await task();
    } catch (error) {
      if (error instanceof Refusal) notify(error.message, true);
      else showDisconnected("the run has ended, or its viewer does not answer");
      await sleep(AT_REST);
    }
    await Promise.all([rested, Promise.race([woken, due])]);
  }
}

async function showFrame() {
  if (!run.outline || run.frame?.revision > run.outline.revision) {
    run.outline = await ask("outline");
    eachPanel("build");
  }
  const before = run.frame?.time;
  await run.fetchFrame(wantedTime(), PANELS.flatMap((panel) => panel.wants?.() ?? []));
  isRacing = run.isLive && run.frame.time - before > RACING_LEAP;
  eachPanel("update");
}

async function fetchActivity() {
  if (!run.frame) return;
  run.activity = await ask("activity", { time: run.frame.time });
  graphPanel.update();
}

const isMoving = () => !run.frame || run.isLive || isPlaying();
const pace = () => (isRacing ? RACING : LIVE);
repeat(showFrame, () => (isPlaying() ? PLAYING : isMoving() ? pace() : AT_REST));
repeat(() => run.frame && plotPanel.refresh(), () => (isMoving() ? 2 * pace() : AT_REST), LIVE);
repeat(() => run.frame && mapPanel.refresh(), () => (isRacing || (run.frame && !run.isLive) ? 3 * AT_REST : AT_REST / 2), AT_REST / 2);
repeat(fetchActivity, () => (isRacing ? RACING : AT_REST / 2), 2 * LIVE);
addEventListener("resize", () => run.frame && eachPanel("update"));
