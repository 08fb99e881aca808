// What the page knows of the run, and how it asks the server for more.

import { decode } from "./msgpack.js";

export const WHAT_IF = "what-if/";
const LIVE_LINES = 5000;

export const nodeOf = (port) => port.slice(0, port.lastIndexOf("."));
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** A field's label with `[]` for every index, as the outline has it in `parts`. */
export const anyIndex = (label) => label.replace(/\[\d+\]/g, "[]");

/** The server has answered, and said no. */
export class Refusal extends Error {}

export async function ask(kind, details = {}) {
  const body = JSON.stringify({ ask: kind, ...details });
  // A command must outlive the tab that sends it as it closes.
  const keepalive = kind === "drive" || kind === "stop";
  const response = await fetch("ask", { method: "POST", body, keepalive });
  if (!response.ok) throw new Refusal(await response.text());
  return decode(await response.arrayBuffer());
}

export const run = {
  outline: null,
  /** The last answer about messages. Its `time` is what is on the screen. */
  frame: null,
  activity: { rates: {}, nodes: {}, wires: {}, links: [], params: {} },
  /** By output: `fields`, `time`, `number`, and for some the `frame` in which they lie. */
  messages: new Map(),
  lines: [],

  get isLive() {
    return this.outline.end === undefined;
  },

  /** Seconds since the run began. */
  since(time) {
    return time - this.outline.start;
  },

  /** The prefixes of outputs' names: none for the run itself, and one for a what-if. */
  get versions() {
    return this.outline.what_if ? ["", WHAT_IF] : [""];
  },

  /** These outputs, each followed by its twin in the what-if, if there is one. */
  inEachVersion(outputs) {
    return outputs.flatMap((name) => this.versions.map((version) => version + name));
  },

  outputsOf(kind) {
    return this.outline.layers.filter((layer) => layer.kind === kind).map((layer) => layer.output);
  },

  /** The one of these outputs that has spoken last. */
  newest(outputs) {
    const known = outputs.map((name) => this.messages.get(name)).filter(Boolean);
    return known.reduce((a, b) => (b.time >= a.time ? b : a), known[0]);
  },

  async fetchFrame(time, outputs) {
    const have = Object.fromEntries(outputs.map((name) => [name, this.messages.get(name)?.number ?? -1]));
    const frame = await ask("frame", { time, have, lines: this.frame?.line_count ?? 0 });
    const entries = Object.entries(frame.messages);
    this.messages = new Map(entries.map(([name, news]) => [name, { ...this.messages.get(name), ...news }]));
    if (frame.lines.length) this.lines = this.lines.concat(frame.lines).slice(this.isLive ? -LIVE_LINES : 0);
    this.frame = frame;
  },
};

/** How panels ask things of each other: `refresh`, `seek`, `plot` and `inspect`. */
const events = new EventTarget();
export const emit = (name, detail) => events.dispatchEvent(new CustomEvent(name, { detail }));
export const on = (name, handler) => events.addEventListener(name, (event) => handler(event.detail));
