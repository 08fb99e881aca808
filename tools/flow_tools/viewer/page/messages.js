// The latest message of any output, field by field. A click on a number's name plots it.

import { byId, element, link, row, setText, shortNumber } from "./elements.js";
import { NdArray } from "./msgpack.js";
import { WHAT_IF, anyIndex, emit, on, run } from "./run.js";

const MOST_ITEMS = 12;
const MOST_ROWS = 300;
const [panel, choice] = [byId("messages"), byId("output")];

let shown = { layout: null, cells: [] };

/** Yields each field's name, its value as text, and whether it is a number. */
function* flatten(value, label, parts) {
  if (value instanceof NdArray) {
    yield [label, `${value.dtype.slice(1)} array, ${value.shape.join(" × ")}`, false];
    yield* flatten([...value.values.subarray(0, MOST_ITEMS)], label, parts);
  } else if (value instanceof Uint8Array) {
    yield [label, `${value.length} bytes`, false];
  } else if (Array.isArray(value)) {
    const names = parts[anyIndex(label)];
    if (!value.length || value.length > MOST_ITEMS) yield [label, `${value.length} items`, false];
    for (const [index, item] of value.slice(0, MOST_ITEMS).entries()) {
      yield* flatten(item, names ? `${label}.${names[index]}` : `${label}[${index}]`, parts);
    }
  } else if (value && typeof value === "object") {
    for (const name in value) yield* flatten(value[name], label ? `${label}.${name}` : name, parts);
  } else if (typeof value === "number") {
    yield [label, Math.abs(value) > 1e5 ? String(Number(value.toFixed(3))) : shortNumber(value, 6), true];
  } else {
    yield [label, String(value).slice(0, 2000), typeof value === "boolean"];
  }
}

function fieldsOf(version) {
  const output = run.outline.outputs.find((output) => output.name === choice.value);
  const message = run.messages.get(version + choice.value);
  return message ? [...flatten(message.fields, "", output.parts)].slice(0, MOST_ROWS) : [];
}

/** The table is rebuilt only when its rows change, so that a click on it is not lost. */
function layOut(fields) {
  const output = choice.value;
  const layout = JSON.stringify([output, fields.map(([label, , isNumber]) => [label, isNumber])]);
  if (layout === shown.layout) return;
  const cells = fields.map(() => [element("span"), element("span", { className: "what-if" })]);
  const rows = fields.map(([field, , isNumber], index) =>
    row(isNumber ? link(field, () => emit("plot", { output, field }), "Plot it") : field, ...cells[index]));
  byId("fields").replaceChildren(rows.length ? element("table", {}, ...rows) : element("p", { className: "empty" }, "No message yet."));
  shown = { layout, cells };
}

choice.onchange = () => emit("refresh");
on("inspect", (output) => (choice.value = output));

export const messagesPanel = {
  build() {
    const chosen = choice.value || run.outline.robots[0]?.[0];
    choice.replaceChildren(...run.outline.outputs.map(({ name, type }) =>
      element("option", { value: name, selected: name === chosen }, `${name} (${type})`)));
  },
  wants: () => (panel.hidden ? [] : run.inEachVersion([choice.value])),
  update() {
    if (panel.hidden) return;
    const [fields, changed] = [fieldsOf(""), new Map(fieldsOf(WHAT_IF))];
    layOut(fields);
    fields.forEach(([label, text], index) => {
      setText(shown.cells[index][0], text);
      setText(shown.cells[index][1], changed.get(label) === text ? "" : (changed.get(label) ?? ""));
    });
  },
};
