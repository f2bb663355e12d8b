/** Draws each kind of shape on a canvas. A new kind needs only an entry in SHAPES. */

import type { Ink, Shape, Style } from "./scene";

const PALETTE = 12;
const DASHES: Record<string, number[]> = { solid: [], dashed: [6, 4], dotted: [1.5, 2.5] };
const colours = new Map<string, string>();
addEventListener("theme", () => colours.clear());

/** A colour of the style sheet. */
export function themed(name: string): string {
  if (!colours.has(name)) colours.set(name, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`));
  return colours.get(name) ?? "";
}

export const colour = (ink: Ink) => themed(`ink-${typeof ink === "number" ? ink % PALETTE : ink}`);
const lap = (ink: Ink) => (typeof ink === "number" ? Math.floor(ink / PALETTE) : 0);

/** Where to draw. `across` and `down` give the pixel of a place on the x and y axes. */
export interface Pen {
  context: CanvasRenderingContext2D;
  across: (x: number, y: number) => number;
  down: (x: number, y: number) => number;
  box: { left: number; top: number; width: number; height: number };
}

/** Of the points that fall in one column of pixels, only the ends and the extremes are drawn. */
function path({ context, across, down }: Pen, { x, y }: Shape): void {
  const crowded = x.length > 4000;
  let [column, low, high, last, run] = [Number.NaN, 0, 0, 0, 0];
  const settle = () => {
    if (high > low) for (const level of [low, high, last]) context.lineTo(column, level);
    low = high;
  };
  context.beginPath();
  for (let k = 0; k <= x.length; k++) {
    const a = across(x[k], y[k]);
    const b = down(x[k], y[k]);
    if (Number.isNaN(a + b)) {
      settle();
      if (run === 1) context.rect(column - 0.7, last - 0.7, 1.4, 1.4); // a point between two breaks
      run = 0;
      continue;
    }
    if (crowded && run && Math.abs(a - column) < 1) {
      low = Math.min(low, b);
      high = Math.max(high, b);
    } else {
      settle();
      if (run) context.lineTo(a, b);
      else context.moveTo(a, b);
      column = a;
      low = high = b;
    }
    last = b;
    run++;
  }
}

const RAYS: Record<string, [count: number, turn: number]> = { plus: [4, 0], cross: [4, 0.5], star: [6, 0] };
const CORNERS: Record<string, [count: number, turn: number]> = { square: [4, 0.5], diamond: [4, 0], triangle: [3, 0] };

function marker(context: CanvasRenderingContext2D, a: number, b: number, style: Style): void {
  const [kind, size] = [style.marker ?? "circle", style.size ?? 3];
  const [count, turn] = RAYS[kind] ?? CORNERS[kind] ?? [0, 0];
  context.beginPath();
  if (!count) context.arc(a, b, size, 0, 2 * Math.PI);
  for (let k = 0; k < count; k++) {
    const angle = (2 * Math.PI * (k + turn)) / count;
    if (kind in RAYS) context.moveTo(a, b);
    context.lineTo(a + 1.3 * size * Math.sin(angle), b - 1.3 * size * Math.cos(angle));
  }
  context.closePath();
  if (!(kind in RAYS)) context.fill();
  if (style.hollow || kind in RAYS) context.stroke();
}

const SHAPES: Record<string, (pen: Pen, shape: Shape) => void> = {
  path(pen, shape) {
    path(pen, shape);
    pen.context.stroke();
  },

  area(pen, shape) {
    path(pen, shape);
    pen.context.fill();
    if (!shape.edged) return;
    pen.context.strokeStyle = themed("paper");
    pen.context.closePath();
    pen.context.stroke();
  },

  markers({ context, across, down, box }, shape) {
    const { x, y, size = 3 } = shape;
    if (shape.hollow) context.fillStyle = themed("paper");
    for (let k = 0; k < x.length; k++) {
      const a = across(x[k], y[k]);
      const b = down(x[k], y[k]);
      if (!(Math.abs(a - box.left - box.width / 2) <= box.width / 2 + 0.5)) continue;
      if (!(Math.abs(b - box.top - box.height / 2) <= box.height / 2 + 0.5)) continue;
      if (x.length > 5000 && !shape.hollow) context.fillRect(a - size, b - size, 2 * size, 2 * size);
      else marker(context, a, b, shape);
    }
  },

  rectangles({ context, across, down }, { x, y, x1, y1, ink }) {
    context.globalAlpha *= 0.55 ** (lap(ink) % 3);
    for (let k = 0; k < x.length; k++) {
      const [a, b] = [across(x[k], y[k]), down(x[k], y[k])];
      const [width, height] = [across(x1[k], y1[k]) - a, down(x1[k], y1[k]) - b];
      context.fillRect(a, b, Math.sign(width) * Math.max(0.5, Math.abs(width)), height);
    }
  },

  strokes({ context, across, down }, { x, y, x1, y1, caps = 0 }) {
    const [lines, ends] = [new Path2D(), new Path2D()];
    const upright = across(0, 0) === across(0, 1);
    for (let k = 0; k < x.length; k++) {
      const points = [
        [across(x[k], y[k]), down(x[k], y[k])],
        [across(x1[k], y1[k]), down(x1[k], y1[k])],
      ];
      if (points.flat().some(Number.isNaN)) continue;
      lines.moveTo(points[0][0], points[0][1]);
      lines.lineTo(points[1][0], points[1][1]);
      for (const [a, b] of caps ? points : []) {
        ends.moveTo(upright ? a - caps : a, upright ? b : b - caps);
        ends.lineTo(upright ? a + caps : a, upright ? b : b + caps);
      }
    }
    context.stroke(lines);
    context.setLineDash([]);
    context.stroke(ends);
  },

  texts({ context, across, down, box }, { x, y, texts = [], beside, leanings = [] }) {
    context.textBaseline = "middle";
    texts.forEach((text, k) => {
      const a = across(x[k], y[k]);
      const wanted = leanings[k] || (a < box.left + 0.8 * box.width ? 1 : -1);
      const reach = a + wanted * (6 + context.measureText(text).width);
      const side = beside ? (reach < box.left || reach > box.left + box.width ? -wanted : wanted) : 0;
      context.textAlign = side ? (side > 0 ? "left" : "right") : "center";
      context.fillText(text, a + 6 * side, down(x[k], y[k]));
    });
  },

  image({ context, across, down }, { image }) {
    const [left, top] = [across(0, 0), down(1, 1)];
    context.imageSmoothingEnabled = false;
    if (image) context.drawImage(image, left, top, across(1, 1) - left, down(0, 0) - top);
  },
};

export function drawShape(pen: Pen, shape: Shape): void {
  const { context, box } = pen;
  context.save();
  if (shape.shape !== "markers") {
    context.beginPath();
    context.rect(box.left, box.top, box.width, box.height);
    context.clip();
  }
  context.fillStyle = context.strokeStyle = colour(shape.ink);
  context.globalAlpha = shape.alpha ?? 1;
  context.lineWidth = shape.width ?? 1.1;
  context.lineJoin = "bevel";
  // Once the palette is used up, its colours come round again with dashes.
  context.setLineDash(
    shape.dash === "solid" ? Object.values(DASHES)[lap(shape.ink) % 3] : DASHES[shape.dash ?? "solid"],
  );
  SHAPES[shape.shape](pen, shape);
  context.restore();
}

/** Give a canvas a size, at the sharpness of the screen, and clear it. */
export function prepared(canvas: HTMLCanvasElement, width: number, height: number): CanvasRenderingContext2D {
  [canvas.width, canvas.height] = [Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio)];
  [canvas.style.width, canvas.style.height] = [`${width}px`, `${height}px`];
  const context = canvas.getContext("2d") as CanvasRenderingContext2D;
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

/** What stands for a series in the legend. */
export function drawSign(canvas: HTMLCanvasElement, sign: Style, ink: Ink): void {
  const box = { left: 0, top: 0, width: 18, height: 12 };
  const pen: Pen = { context: prepared(canvas, 18, 12), box, across: (x) => 18 * x, down: (_, y) => 12 * y };
  const corners = {
    path: [
      [0, 1],
      [0.5, 0.5],
    ],
    markers: [[0.5], [0.5]],
  }[sign.shape] ?? [[0.15], [0.1]];
  const [x, y, x1, y1] = [...corners, [0.85], [0.9]].map((places) => Float32Array.from(places));
  drawShape(pen, { width: 1.6, size: 3.2, ...sign, name: "", ink, x, y, x1, y1 });
}
