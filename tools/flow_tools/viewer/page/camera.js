// Images: any message with grey or RGB bytes in `pixels`, or with a JPEG file in `jpeg`, and depth images.

import { byId, element, setText } from "./elements.js";
import { NdArray } from "./msgpack.js";
import { inkAt } from "./raster.js";
import { run } from "./run.js";

const panel = byId("camera");
let cameras = [];

/** Red is the nearest and blue the farthest. No return is left clear. */
function depthPicture({ shape: [height, width], values }) {
  let [near, far] = [Infinity, 0];
  for (const metres of values) if (metres < Infinity) [near, far] = [Math.min(near, metres), Math.max(far, metres)];
  const inks = Uint32Array.from(values, (metres) => (metres < Infinity ? inkAt((far - metres) / (far - near)) : 0));
  return createImageBitmap(new ImageData(new Uint8ClampedArray(inks.buffer), width, height));
}

async function pictureOf({ pixels, jpeg, metres }) {
  if (metres instanceof NdArray) return depthPicture(metres);
  if (jpeg instanceof Uint8Array && jpeg.length) return createImageBitmap(new Blob([jpeg], { type: "image/jpeg" }));
  const [height, width, depth = 1] = pixels instanceof NdArray && pixels.dtype === "|u1" ? pixels.shape : [];
  if (!width || !height || (depth !== 1 && depth !== 3)) throw new Error("pixels must be uint8, grey or with 3 channels");
  const image = new ImageData(width, height);
  const next = depth === 3 ? 1 : 0;
  for (let from = 0, to = 0; from < pixels.values.length; from += depth, to += 4) {
    image.data[to] = pixels.values[from];
    image.data[to + 1] = pixels.values[from + next];
    image.data[to + 2] = pixels.values[from + 2 * next];
    image.data[to + 3] = 255;
  }
  return createImageBitmap(image);
}

async function show(camera, fields) {
  const { output, canvas, caption } = camera;
  camera.fields = fields;
  let words = "no image yet";
  let picture = null;
  try {
    picture = fields && (await pictureOf(fields));
  } catch (error) {
    words = error.message;
  }
  camera.isBusy = false;
  canvas.hidden = !picture;
  if (picture) {
    Object.assign(canvas, { width: picture.width, height: picture.height }).getContext("2d").drawImage(picture, 0, 0);
    words = `${picture.width} × ${picture.height}`;
    picture.close();
  }
  setText(caption, `${output}: ${words}`);
  cameraPanel.update(); // another may have come meanwhile
}

export const cameraPanel = {
  build() {
    cameras = run.outline.cameras.map((output) =>
      ({ output, fields: null, canvas: element("canvas"), caption: element("figcaption", { className: "faint" }) }));
    panel.replaceChildren(...cameras.map(({ canvas, caption }) => element("figure", {}, canvas, caption)));
  },
  wants: () => (panel.hidden ? [] : run.outline.cameras),
  update() {
    for (const camera of panel.hidden ? [] : cameras) {
      const fields = run.messages.get(camera.output)?.fields;
      if (fields === camera.fields || camera.isBusy) continue;
      camera.isBusy = true;
      show(camera, fields);
    }
  },
};
