// Draw points and capsules in perspective, with a depth buffer. It needs no graphics card.

const MOST_POINTS = 400_000; // of a cloud; a larger one is thinned evenly
const STRAY_SHARE = 0.01; // of a cloud's points at each side, which Fit may leave out
const NEAREST = 0.005; // metres from the eye
const BEHIND_ALL = 1e30; // the floor's depth
const BONE = 7; // numbers for each capsule: two ends and a radius
const MOST_BONES = 500;
const HEIGHT_INKS = [[59, 76, 192], [33, 158, 188], [84, 190, 100], [240, 200, 60], [226, 96, 60]];
const AXIS_INKS = [[220, 38, 38], [22, 163, 74], [37, 99, 235]];

const packed = (red, green, blue) => (255 << 24) | (blue << 16) | (green << 8) | red;

function heightInk(share) {
  const at = Math.min(Math.max(share || 0, 0), 0.999) * (HEIGHT_INKS.length - 1);
  const [low, high] = [HEIGHT_INKS[Math.floor(at)], HEIGHT_INKS[Math.floor(at) + 1]];
  return packed(...low.map((level, i) => level + (at % 1) * (high[i] - level)));
}

const HEIGHT_SCALE = Array.from({ length: 256 }, (_, level) => heightInk(level / 255));
export const inkAt = (share) => HEIGHT_SCALE[Math.min(Math.max(Math.round(255 * share) || 0, 0), 255)];

/** A `PointCloud`'s points where its mount puts them, in their own colours or else by height. */
export function cloudOf({ points, colours, mount }) {
  const [x0, y0, z0, [a, b, c, w]] = Array.isArray(mount?.[3]) ? mount : [0, 0, 0, [0, 0, 0, 1]];
  const given = points.values;
  const stride = 3 * Math.ceil(given.length / 3 / MOST_POINTS);
  const count = stride ? Math.ceil(Math.floor(given.length / 3) / (stride / 3)) : 0;
  const [places, inks] = [new Float64Array(3 * count), new Uint32Array(count)];
  for (let i = 0; i < count; i++) {
    const x = given[i * stride], y = given[i * stride + 1], z = given[i * stride + 2];
    // Rotation by the quaternion (a, b, c, w), written out so that no array is made for a point.
    const p = 2 * (b * z - c * y), q = 2 * (c * x - a * z), r = 2 * (a * y - b * x);
    places[3 * i] = x0 + x + w * p + b * r - c * q;
    places[3 * i + 1] = y0 + y + w * q + c * p - a * r;
    places[3 * i + 2] = z0 + z + w * r + a * q - b * p;
  }
  const box = boxOf(places);
  const own = colours?.values?.length === given.length ? colours.values : null;
  const [low, high] = box?.[2] ?? [0, 1];
  for (let i = 0, from = 0; i < count; i++, from += stride) {
    inks[i] = own ? packed(own[from], own[from + 1], own[from + 2]) : inkAt((places[3 * i + 2] - low) / (high - low));
  }
  return { places, inks, count, box };
}

/** The least and the most along each axis, but for strays. */
function boxOf(places) {
  const step = 3 * Math.ceil(places.length / 15_000);
  const box = [0, 1, 2].map((axis) => {
    const sample = [];
    for (let i = axis; i < places.length; i += step) if (Number.isFinite(places[i])) sample.push(places[i]);
    const sorted = Float64Array.from(sample).sort();
    const strays = Math.floor(STRAY_SHARE * sorted.length);
    return [sorted[strays], sorted.at(-1 - strays)];
  });
  return box.flat().every(Number.isFinite) ? box : null;
}

/** The ball round the clouds, and round all that an arm could reach, so that it holds still. */
export function extentOf(solids) {
  const boxes = solids.map(({ box, bones }) => box ?? (bones?.length >= BONE ? reachOf(bones) : null)).filter(Boolean);
  if (!boxes.length) return null;
  const [low, high] = [Math.min, Math.max].map((extreme) =>
    [0, 1, 2].map((axis) => extreme(...boxes.flatMap((box) => box[axis]))));
  return { centre: low.map((at, i) => (at + high[i]) / 2), radius: Math.hypot(...low.map((at, i) => high[i] - at)) / 2 };
}

function reachOf(bones) {
  let length = 0;
  for (let i = 0; i + BONE <= bones.length; i += BONE) length += Math.hypot(...[0, 1, 2].map((k) => bones[i + 3 + k] - bones[i + k]));
  const half = 0.25 * Number(length.toPrecision(1));
  const box = [[bones[0] - half, bones[0] + half], [bones[1] - half, bones[1] + half], [bones[2], bones[2] + 2 * half]];
  return box.flat().every(Number.isFinite) ? box : null;
}

export class Raster {
  constructor(width, height, { centre, distance, yaw, pitch }) {
    const [cos, sin] = [Math.cos(pitch), Math.sin(pitch)];
    this.ahead = [cos * Math.cos(yaw), cos * Math.sin(yaw), -sin];
    this.right = [Math.sin(yaw), -Math.cos(yaw), 0];
    this.up = [sin * Math.cos(yaw), sin * Math.sin(yaw), cos];
    this.eye = centre.map((at, i) => at - distance * this.ahead[i]);
    Object.assign(this, { width, height, focal: 1.2 * height });
    this.depths = new Float32Array(width * height).fill(Infinity);
    this.inks = new Uint32Array(width * height);
  }

  /** Pixels across and down, and metres ahead. */
  project(x, y, z) {
    const { eye, ahead, right, up } = this;
    const p = x - eye[0], q = y - eye[1], r = z - eye[2];
    const depth = p * ahead[0] + q * ahead[1] + r * ahead[2];
    const scale = this.focal / depth;
    return [this.width / 2 + scale * (p * right[0] + q * right[1]), this.height / 2 - scale * (p * up[0] + q * up[1] + r * up[2]), depth];
  }

  dot(across, down, depth, size, ink) {
    const { width, height, depths, inks } = this;
    if (!(depth > NEAREST && across >= 0 && down >= 0 && across < width - size && down < height - size)) return;
    for (let row = 0, start = (down | 0) * width + (across | 0); row < size; row++, start += width) {
      for (let at = start; at < start + size; at++) {
        if (depth < depths[at]) (depths[at] = depth), (inks[at] = ink);
      }
    }
  }

  points({ places, inks, count }, only) {
    const size = count > 100_000 ? 2 : count > 300 ? 3 : 5;
    const ink = only && packed(...only);
    for (let i = 0; i < count; i++) {
      const seen = this.project(places[3 * i], places[3 * i + 1], places[3 * i + 2]);
      this.dot(seen[0] - size / 2, seen[1] - size / 2, seen[2], size, ink || inks[i]);
    }
  }

  /** Each capsule is drawn as a string of balls. */
  bones(rows, ink) {
    for (let i = 0; i + BONE <= Math.min(rows.length, BONE * MOST_BONES); i += BONE) {
      const along = [0, 1, 2].map((k) => rows[i + 3 + k] - rows[i + k]);
      const balls = Math.min(Math.ceil((5 * Math.hypot(...along)) / rows[i + 6]), 200) || 1;
      for (let n = 0; n <= balls; n++) {
        this.ball(this.project(...along.map((span, k) => rows[i + k] + (span * n) / balls)), rows[i + 6], ink);
      }
    }
  }

  ball([across, down, depth], radius, [red, green, blue]) {
    if (!(depth > radius + NEAREST)) return;
    const size = Math.max((this.focal * radius) / depth, 1);
    for (let y = Math.max(Math.ceil(down - size), 0); y < Math.min(down + size, this.height); y++) {
      for (let x = Math.max(Math.ceil(across - size), 0); x < Math.min(across + size, this.width); x++) {
        const [u, v, at] = [(x - across) / size, (y - down) / size, y * this.width + x];
        const facing = Math.sqrt(1 - u * u - v * v);
        if (!(depth - radius * facing < this.depths[at])) continue;
        const light = Math.min(0.45 + 0.5 * facing - 0.2 * v, 1);
        this.depths[at] = depth - radius * facing;
        this.inks[at] = packed(light * red, light * green, light * blue);
      }
    }
  }

  line(from, to, size, ink, depth) {
    const dots = 2 * this.height;
    for (let n = 0; n <= dots; n++) {
      const share = n / dots;
      const seen = this.project(from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1]), from[2] + share * (to[2] - from[2]));
      if (seen[2] > NEAREST) this.dot(seen[0], seen[1], depth ?? seen[2], size, packed(...ink));
    }
  }

  /** Squares at height 0, behind everything else, so that they never stripe a floor's points. */
  floor(centre, step, ink) {
    const [x, y] = centre.map((at) => step * Math.round(at / step));
    for (let n = -5; n <= 5; n++) {
      this.line([x + n * step, y - 5 * step, 0], [x + n * step, y + 5 * step, 0], 1, ink, BEHIND_ALL);
      this.line([x - 5 * step, y + n * step, 0], [x + 5 * step, y + n * step, 0], 1, ink, BEHIND_ALL);
    }
  }

  axes(length) {
    AXIS_INKS.forEach((ink, axis) => this.line([0, 0, 0], [0, 1, 2].map((i) => (i === axis ? length : 0)), 2, ink));
  }

  /** What lies just behind an edge is darkened, which gives bare points a shape. */
  image() {
    const { width, height, depths, inks } = this;
    const image = new ImageData(new Uint8ClampedArray(inks.buffer), width, height);
    for (let at = 2 * width; at < depths.length - 2 * width; at++) {
      if (depths[at] > BEHIND_ALL / 2) continue;
      const nearest = Math.min(depths[at - 2], depths[at + 2], depths[at - 2 * width], depths[at + 2 * width]);
      const shade = Math.max(1 - 8 * Math.max(1 - nearest / depths[at] - 0.004, 0), 0.6);
      for (let k = 4 * at; k < 4 * at + 3; k++) image.data[k] *= shade;
    }
    return image;
  }
}
