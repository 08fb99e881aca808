// The graph by host: nodes in the order in which messages flow, wires, rates, drops and links.

import { byId, element, rateText, setText } from "./elements.js";
import { lostOn, showNode, updateNode } from "./node.js";
import { nodeOf, run } from "./run.js";

const SVG = "http://www.w3.org/2000/svg";
const panel = byId("graph");

let boxes = new Map();
let linkTexts = new Map();
let edges = [];
let chosen = null;

/** Rows of nodes, each below those that feed it. A cycle is cut where the search meets it again. */
function ranks(nodes) {
  const names = new Set(nodes.map((node) => node.name));
  const rank = new Map();
  const visit = (name) => {
    if (rank.has(name)) return rank.get(name);
    rank.set(name, -1);
    const feeders = edges.filter((edge) => edge.to === name && names.has(edge.from) && !edge.isFeedback);
    rank.set(name, 1 + Math.max(-1, ...feeders.map((edge) => visit(edge.from))));
    return rank.get(name);
  };
  const rows = [];
  for (const node of nodes) (rows[visit(node.name)] ??= []).push(node);
  return rows.filter(Boolean);
}

function findEdges() {
  const found = new Map();
  for (const wire of run.outline.wires) {
    const [from, to] = [nodeOf(wire.source), nodeOf(wire.target)];
    const key = `${from} ${to}`;
    if (!found.has(key)) found.set(key, { from, to, wires: [], path: document.createElementNS(SVG, "path") });
    found.get(key).wires.push(wire);
  }
  // An action's answers run against the flow, and would turn a caller and its server into a cycle.
  const types = new Map(run.outline.outputs.map((output) => [output.name, output.type]));
  for (const edge of found.values()) edge.isFeedback = edge.wires.every((wire) => /Reply$/.test(types.get(wire.source)));
  return [...found.values()];
}

function box(node) {
  const prefix = node.name.slice(0, node.name.lastIndexOf(".") + 1);
  const figure = element("small");
  const button = element("button", { title: `${node.name}: ${node.use}` }, node.name.slice(prefix.length), figure);
  button.dataset.node = node.name;
  button.onclick = () => {
    chosen = chosen === node.name ? null : node.name;
    showNode(chosen);
    graphPanel.update();
    button.scrollIntoView({ block: "nearest" });
  };
  boxes.set(node.name, { node, button, figure });
  return button;
}

function hostBox(host) {
  linkTexts.set(host, element("span"));
  const rows = ranks(run.outline.nodes.filter((node) => node.host === host));
  const title = element("div", {}, element("h3", {}, host), linkTexts.get(host));
  const made = element("div", { className: "host" }, title);
  made.append(...rows.map((row) => element("div", { className: "rank" }, ...row.map(box))));
  made.style.flexGrow = Math.max(1, ...rows.map((row) => row.length)) ** 2;
  return made;
}

function isBeside(...names) {
  const [a, b] = names.map((name) => boxes.get(name).button.closest(".host"));
  return a.offsetLeft !== b.offsetLeft;
}

function route({ from, to, path }, origin) {
  const [a, b] = [from, to].map((name) => boxes.get(name)?.button.getBoundingClientRect());
  if (!a || !b) return;
  if (isBeside(from, to)) {
    const sign = a.left < b.left ? 1 : -1;
    const [x1, x2] = (sign > 0 ? [a.right, b.left] : [a.left, b.right]).map((x) => x - origin.left);
    const [y1, y2] = [a, b].map((rect) => rect.top + rect.height / 2 - origin.top);
    const middle = (x1 + x2) / 2;
    const head = `m${-4 * sign} -3l${4 * sign} 3l${-4 * sign} 3`;
    return path.setAttribute("d", `M${x1} ${y1}C${middle} ${y1} ${middle} ${y2} ${x2} ${y2}${head}`);
  }
  const [x1, x2] = [a, b].map((rect) => rect.left + rect.width / 2 - origin.left);
  const [y1, y2] = [a.bottom - origin.top, b.top - origin.top];
  // Wires leave at the bottom and enter at the top, so one that runs upward swings out to the side.
  const swing = y2 < y1 ? Math.min(40 + (y1 - y2) / 2, 150) * (x1 + x2 < origin.width ? -1 : 1) : 0;
  const bend = y2 < y1 ? 30 : (y2 - y1) / 2;
  const curve = `M${x1} ${y1}C${x1 + swing} ${y1 + bend} ${x2 + swing} ${y2 - bend} ${x2} ${y2}`;
  path.setAttribute("d", `${curve}m-3 -4l3 4l3 -4`);
}

function showLinks(host, text) {
  const links = run.activity.links.filter((link) => link.host === host);
  const isAbsent = run.frame.absent?.includes(host);
  const words = links.map(({ peer, up, round_trip, outages, dropped }) => [
    `link to ${peer}${up === null ? "" : up ? " up" : " DOWN"}`,
    up && round_trip !== null ? `${(1000 * round_trip).toFixed(1)} ms` : [],
    outages || up === null ? `${outages} outages` : [],
    dropped ? `${dropped} dropped` : [],
  ].flat().join(", "));
  setText(text, isAbsent ? "out of reach" : words.join("; "));
  text.className = isAbsent || links.some((link) => link.up === false) ? "bad" : run.isLive ? "good" : "faint";
}

function showBox({ node, button, figure }) {
  const { rates, nodes } = run.activity;
  const own = Object.keys(rates).filter((output) => nodeOf(output) === node.name).map((output) => rates[output]);
  const lost = run.outline.wires.filter((wire) => nodeOf(wire.target) === node.name).reduce((sum, wire) => sum + lostOn(wire), 0);
  const state = nodes[node.name]?.state ?? "running";
  const rate = own.length ? rateText(Math.max(...own)) : "";
  setText(figure, [state === "running" ? rate : state, lost ? `${lost} lost` : ""].join(" ").trim());
  button.className = `box ${node.driver ? "driver" : ""} ${lost || state === "failed" ? "losing" : ""}`;
  button.ariaPressed = node.name === chosen;
}

export const graphPanel = {
  build() {
    [boxes, linkTexts, edges] = [new Map(), new Map(), findEdges()];
    const wires = document.createElementNS(SVG, "svg");
    wires.append(...edges.map((edge) => edge.path));
    byId("diagram").replaceChildren(element("div", {}, ...run.outline.hosts.map(hostBox), wires));
  },
  update() {
    if (panel.hidden) return;
    boxes.forEach(showBox);
    linkTexts.forEach((text, host) => showLinks(host, text));
    const origin = byId("diagram").firstChild.getBoundingClientRect();
    for (const edge of edges) {
      const side = edge.to === chosen ? "into" : edge.from === chosen ? "from" : "";
      edge.path.setAttribute("class", `${side || (edge.isFeedback ? "feedback" : "")} ${edge.wires.some(lostOn) ? "losing" : ""}`);
      route(edge, origin);
    }
    updateNode();
  },
};
