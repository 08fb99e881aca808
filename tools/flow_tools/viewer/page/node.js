// One node of the graph: its load, its ports, and its parameters, which a live run lets one edit.

import { byId, element, link, rateText, row, setText } from "./elements.js";
import { ask, emit, nodeOf, run } from "./run.js";

const SHOWN_WITHIN = 2000; // ms after which the outline has a changed parameter
const panel = byId("node");
let updates = [];

const portOf = (port) => port.slice(port.lastIndexOf(".") + 1);
const countsOf = (wire) => run.activity.wires[`${wire.source} -> ${wire.target}`];

/** A wire that keeps only the latest message replaces the others on purpose. */
export function lostOn(wire) {
  const counts = countsOf(wire);
  return counts ? counts.expired + (wire.keep === "latest" ? 0 : counts.dropped) : 0;
}

function changing(describe, className = "") {
  const text = element("span", { className });
  updates.push(() => setText(text, describe()));
  return text;
}

function load(name) {
  const node = run.activity.nodes[name];
  if (!node) return "";
  return [
    `${node.state}, ${rateText(node.calls)} calls, ${(100 * node.busy).toFixed(1)}% busy`,
    node.skipped_ticks ? `${node.skipped_ticks} ticks skipped` : [],
    node.restarts ? `${node.restarts} restarts` : [],
  ].flat().join(", ");
}

function traffic(wire) {
  const waiting = run.isLive && countsOf(wire)?.waiting;
  const lost = lostOn(wire);
  return [rateText(run.activity.rates[wire.source]), waiting ? `${waiting} waiting` : [], lost ? `${lost} lost` : []].flat().join(", ");
}

function parameter(name, key) {
  const current = () => {
    const changed = run.activity.params[name] ?? {};
    const value = key in changed ? changed[key] : run.outline.nodes.find((node) => node.name === name).params[key];
    return typeof value === "string" ? value : JSON.stringify(value);
  };
  if (!run.isLive) return [row(key, changing(current))];
  const field = element("input", { spellcheck: false, ariaLabel: `${name}.${key}`, title: "Enter sets it" });
  const problem = element("td", { colSpan: 2, className: "bad" });
  let keptUntil = 0;
  updates.push(() => {
    const isInHand = document.activeElement === field || problem.textContent || performance.now() < keptUntil;
    if (!isInHand) field.value = current();
  });
  field.onkeydown = async (event) => {
    if (event.key !== "Enter" && event.key !== "Escape") return;
    try {
      if (event.key === "Enter") {
        await ask("change", { parameter: `${name}.${key}`, text: field.value });
        keptUntil = performance.now() + SHOWN_WITHIN;
      }
      problem.textContent = "";
      field.blur();
    } catch (error) {
      problem.textContent = error.message;
    }
    field.ariaInvalid = Boolean(problem.textContent);
  };
  return [row(key, field), element("tr", {}, problem)];
}

export function showNode(name) {
  updates = [];
  const node = run.outline.nodes.find((node) => node.name === name);
  if (!node) return panel.replaceChildren();
  const inspect = (text, output) => link(text, () => emit("inspect", output), "Show its messages");
  const sections = {
    Inputs: run.outline.wires
      .filter((wire) => nodeOf(wire.target) === name)
      .map((wire) => row(inspect(`${portOf(wire.target)} ← ${wire.source}`, wire.source), changing(() => traffic(wire)))),
    Outputs: run.outline.outputs
      .filter((output) => nodeOf(output.name) === name)
      .map((output) => row(inspect(portOf(output.name), output.name), changing(() => rateText(run.activity.rates[output.name])))),
    Parameters: Object.keys(node.params).flatMap((key) => parameter(name, key)),
  };
  panel.replaceChildren(
    element("p", {}, element("b", {}, name), ` ${node.use}`),
    changing(() => load(name), "faint"),
    ...Object.entries(sections).flatMap(([title, rows]) => (rows.length ? [element("h3", {}, title), element("table", {}, ...rows)] : [])),
  );
}

export function updateNode() {
  for (const update of updates) update();
}
