// How each type of message is drawn. `pen.context` is in metres, and `pen.pixel` is one pixel in them.

import { channels, colour } from "./elements.js";

const TURN = 2 * Math.PI;
const MOST_PARTICLES = 5000; // that are drawn
const DEVIATIONS_FOR_95 = 2.448; // this many deviations hold 95% of a planar Gaussian
const LONGEST_STRIDE = 2; // metres; across more, the robot was relocated or not watched
const pictures = new WeakMap();

export function moveTo(context, [x, y, heading]) {
  context.translate(x, y);
  context.rotate(heading);
}

/** An overlay shows only what is occupied, so that the map beneath stays visible. */
function gridPicture(cells, ink, isOverlay) {
  const look = `${ink} ${isOverlay}`;
  if (pictures.get(cells)?.look === look) return pictures.get(cells).canvas;
  const [free, wall] = [channels(colour("free")), channels(ink)];
  const shades = new Uint8ClampedArray(4 * 256);
  for (let chance = 0; chance <= 100; chance++) {
    const mixed = free.map((from, i) => from + ((wall[i] - from) * chance) / 100);
    shades.set(isOverlay ? [...wall, chance > 50 ? 1.5 * chance : 0] : [...mixed, 255], 4 * chance);
  }
  const [height, width] = cells.shape;
  const image = new ImageData(width, height);
  const [table, pixels] = [new Uint32Array(shades.buffer), new Uint32Array(image.data.buffer)];
  for (let i = 0; i < pixels.length; i++) pixels[i] = table[cells.values[i] & 255];
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  pictures.set(cells, { look, canvas });
  return canvas;
}

function grid({ context, pixel, ink, isOverlay }, { cells, resolution, origin }) {
  if (!cells.values.length) return;
  moveTo(context, origin);
  context.scale(resolution, resolution);
  context.imageSmoothingEnabled = resolution < pixel;
  context.imageSmoothingQuality = "high";
  context.drawImage(gridPicture(cells, ink, isOverlay), 0, 0);
}

function dots(context, values, stride, size) {
  context.beginPath();
  for (let i = 0; i < values.length; i += stride) context.rect(values[i] - size / 2, values[i + 1] - size / 2, size, size);
  context.fill();
}

export function scanPoints({ ranges, angle_min, angle_step, range_min = 0, range_max = Infinity }) {
  const points = [];
  ranges.values.forEach((range, beam) => {
    const angle = angle_min + beam * angle_step;
    if (Number.isFinite(range) && range >= range_min && range <= range_max) {
      points.push(range * Math.cos(angle), range * Math.sin(angle));
    }
  });
  return points;
}

function scan({ context, pixel, isChanged }, fields) {
  moveTo(context, fields.mount);
  dots(context, scanPoints(fields), 2, (isChanged ? 2 : 3) * pixel);
}

/** What moves is a ring, with a line to where it will be in a second. */
function obstacles({ context, pixel }, { points, moving = [] }) {
  context.globalAlpha = 0.7;
  dots(context, points.values, 2, Math.max(0.05, 3 * pixel));
  context.lineWidth = 2 * pixel;
  context.beginPath();
  for (const [x, y, vx, vy, radius] of moving) {
    context.moveTo(x + radius, y);
    context.arc(x, y, Math.abs(radius), 0, TURN);
    context.moveTo(x, y);
    context.lineTo(x + vx, y + vy);
  }
  context.stroke();
}

function lines({ context, pixel }, { ends, corners }) {
  context.lineWidth = 2.5 * pixel;
  context.beginPath();
  for (let i = 0; i < ends.values.length; i += 4) {
    context.moveTo(ends.values[i], ends.values[i + 1]);
    context.lineTo(ends.values[i + 2], ends.values[i + 3]);
  }
  for (let i = 0; i < corners.values.length; i += 2) {
    context.moveTo(corners.values[i] + 5 * pixel, corners.values[i + 1]);
    context.arc(corners.values[i], corners.values[i + 1], 5 * pixel, 0, TURN);
  }
  context.stroke();
}

function particles({ context, pixel }, { poses: { values } }) {
  const stride = 3 * Math.ceil(values.length / 3 / MOST_PARTICLES);
  context.globalAlpha = 0.6;
  context.beginPath();
  for (let i = 0; i < values.length; i += stride) {
    context.moveTo(values[i], values[i + 1]);
    context.lineTo(values[i] + 7 * pixel * Math.cos(values[i + 2]), values[i + 1] + 7 * pixel * Math.sin(values[i + 2]));
  }
  context.lineWidth = 1.25 * pixel;
  context.stroke();
}

function path({ context, pixel, isChanged }, { poses: { values, shape } }) {
  if (isChanged) context.setLineDash([6 * pixel, 6 * pixel]);
  context.lineWidth = 2.5 * pixel;
  context.beginPath();
  for (let i = 0; i < values.length; i += shape[1] ?? 3) context.lineTo(values[i], values[i + 1]);
  context.stroke();
}

export function goal({ context, pixel }, { pose, via = [] }) {
  dots(context, via.flat(), 3, 7 * pixel);
  moveTo(context, pose);
  context.scale(pixel, pixel);
  context.lineWidth = 2.5;
  context.stroke(new Path2D("M9 0A9 9 0 1 1 9 -0.01M9 0H22"));
  context.fill(new Path2D("M29 0L20 5V-5ZM3 0A3 3 0 1 1 3 -0.01"));
}

/** The 95% ellipse of the position, and a wedge of two deviations of the heading. */
export function covariance({ context, pixel }, { pose: [x, y, heading], covariance: matrix }) {
  if (matrix?.values.length !== 9) return;
  const [xx, xy, , , yy, , , , turning] = matrix.values;
  const [mean, spread] = [(xx + yy) / 2, Math.hypot((xx - yy) / 2, xy)];
  const [long, short] = [mean + spread, mean - spread].map((v) => DEVIATIONS_FOR_95 * Math.sqrt(Math.max(v, 0)));
  const wedge = Math.min(2 * Math.sqrt(turning), Math.PI);
  context.beginPath();
  context.ellipse(x, y, long, short, Math.atan2(2 * xy, xx - yy) / 2, 0, TURN);
  context.lineWidth = pixel;
  context.stroke();
  context.moveTo(x, y);
  context.arc(x, y, Math.max(0.5, 36 * pixel), heading - wedge, heading + wedge);
  context.globalAlpha = 0.22;
  context.fill();
}

/** The body is see-through, since the particles are mostly under it. */
export function robot({ context, pixel, radius, isOverlay }, { pose }) {
  const size = Math.max(radius, 8 * pixel);
  moveTo(context, pose);
  context.scale(size, size);
  context.lineWidth = ((isOverlay ? 1.5 : 2) * pixel) / size;
  const [body, nose] = [new Path2D("M1 0A1 1 0 1 1 1 -0.001"), new Path2D("M1 0L0.2 0.5V-0.5Z")];
  context.stroke(body);
  context.fill(nose);
  context.globalAlpha = isOverlay ? 0 : 0.25;
  context.fill(body);
}

/** Rows of time, x and y. What lies after `time` is faint. */
export function trail({ context, pixel }, rows, time) {
  const [past, future] = [new Path2D(), new Path2D()];
  for (let i = 0; i < rows.length; i += 3) {
    const isJump = Math.hypot(rows[i + 1] - rows[i - 2], rows[i + 2] - rows[i - 1]) > LONGEST_STRIDE;
    (rows[i] <= time ? past : future)[isJump ? "moveTo" : "lineTo"](rows[i + 1], rows[i + 2]);
  }
  context.lineWidth = 1.5 * pixel;
  context.globalAlpha = 0.14;
  context.stroke(future);
  context.globalAlpha = 0.6;
  context.stroke(past);
}

/** By type: how it is drawn, and its colour's name. */
export const DRAWINGS = {
  OccupancyGrid: [grid, "wall"],
  Obstacles: [obstacles, "obstacles"],
  Path: [path, "path"],
  Particles: [particles, "particles"],
  Scan: [scan, "scan"],
  Lines: [lines, "lines"],
};
