/** A figure as survolike/plots/browser describes it. All coordinates are places from 0 to 1 along an axis. */

/** A position in the palette, or "black", "grey" or "light". */
export type Ink = number | string;
export type Tick = [place: number, label: string];
/** The places that are in view. */
export type Span = [number, number];

export interface Axis {
  label: string;
  names: number;
  grid: boolean;
  knots: [time: number, place: number][];
  ticks: Tick[][];
}

export interface Style {
  shape: string;
  width?: number;
  dash?: string;
  alpha?: number;
  marker?: string;
  hollow?: boolean;
  size?: number;
  caps?: number;
  edged?: boolean;
  beside?: boolean;
  leanings?: number[];
  texts?: string[];
  source?: string;
}

export interface Shape extends Style {
  name: string;
  ink: Ink;
  x: Float32Array;
  y: Float32Array;
  x1: Float32Array;
  y1: Float32Array;
  image?: HTMLImageElement;
}

export interface Panel {
  title: string;
  flip: boolean;
  bare: boolean;
  aspect: number | null;
  x: Axis;
  y: Axis;
  y2: Axis | null;
  cuts: Span[];
  key: { source: string; axis: Axis; image?: HTMLImageElement } | null;
  notes: { name: string; ink: Ink }[];
  shapes: Shape[];
}

export interface Scene {
  title: string;
  caption: string;
  columns: number;
  shareX: boolean;
  shareY: boolean;
  legend: { name: string; ink: Ink; sign: Style }[];
  panels: Panel[];
}

function floats(packed: string): Float32Array {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new Float32Array(bytes.buffer);
}

/** Turn the packed arrays and pictures of a scene that has just arrived into ones that can be drawn. */
export async function unpack(scene: Scene): Promise<Scene> {
  for (const { shapes, key } of scene.panels) {
    for (const shape of shapes) {
      for (const name of ["x", "y", "x1", "y1"] as const) shape[name] = floats(shape[name] as unknown as string);
    }
    for (const owner of [...shapes, key]) {
      if (!owner?.source) continue;
      owner.image = Object.assign(new Image(), { src: owner.source });
      await owner.image.decode();
    }
  }
  return scene;
}

/** The line through some pairs, from their item `from` to the other. It is level beyond the ends. */
export function along(knots: [number, number][], from: 0 | 1, value: number): number {
  const sorted = knots.map((knot) => [knot[from], knot[1 - from]]).sort((a, b) => a[0] - b[0]);
  const next = sorted.findIndex(([at]) => at > value);
  if (next <= 0) return sorted.at(next)?.[1] ?? 0;
  const [[x0, y0], [x1, y1]] = [sorted[next - 1], sorted[next]];
  return y0 + ((value - x0) / (x1 - x0)) * (y1 - y0);
}
