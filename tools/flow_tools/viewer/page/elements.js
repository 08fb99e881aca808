// Build the page's parts. Strings only ever become text nodes, and never markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const row = (...cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
export const link = (text, onclick, title = "") => element("button", { className: "link", onclick, title }, text);

export function swatch(colour) {
  const made = element("span", { className: "swatch" });
  made.style.background = colour;
  return made;
}

export function checkbox(checked, onChange, ...label) {
  const box = element("input", { type: "checkbox", checked, onchange: () => onChange(box.checked) });
  return element("label", {}, box, ...label);
}

/** Leaves the node alone if it says so already, which keeps a selection in it. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function shortNumber(value, digits = 5) {
  if (Number.isInteger(value) || !Number.isFinite(value)) return String(value);
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
}

export const rateText = (rate) => (rate === undefined ? "" : `${rate.toFixed(rate && rate < 10 ? 1 : 0)}/s`);

const theme = getComputedStyle(document.documentElement);
export const colour = (name) => theme.getPropertyValue(`--${name}`).trim();

/** Red, green and blue, from #rrggbb. */
export const channels = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));

/** A cleared context in CSS pixels, with the canvas's size in them. */
export function freshContext(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  context.font = "11px system-ui, sans-serif";
  return { context, width, height };
}

/** The least of 1, 2, 5, 10, 20 and so on that is at least `size`. */
export function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * ([1, 2, 5].find((factor) => factor * power >= size) ?? 10);
}

export const isTyping = (event) => event.target.matches?.("input:not([type=range], [type=checkbox])");
export const isShortcut = (event) => !isTyping(event) && !event.ctrlKey && !event.metaKey && !event.altKey;

const KEY_ZOOMS = { "+": 1.4, "=": 1.4, "-": 1 / 1.4 };

/** The factor by which a key zooms, if it does. */
export const keyZoom = (event) => KEY_ZOOMS[event.key];

/** Calls `zoom` with a factor and the event. A touchpad's pinch comes as a wheel with Ctrl. */
export function onWheelZoom(canvas, zoom) {
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    zoom(Math.exp(-pixels * (event.ctrlKey ? 0.01 : 0.002)), event);
  }, { passive: false });
}

let noticeTimer;

export function notify(text, isBad = false) {
  const notice = Object.assign(byId("notice"), { textContent: text, hidden: !text, className: isBad ? "bad" : "" });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (notice.hidden = true), isBad ? 8000 : 4000);
}
