// The printed marker: its sheet, and finding its corners in a picture to a fraction of a pixel.
import { AR } from "js-aruco2";
import { h, saveBlob } from "../core/dom";
import { t } from "../core/i18n";
import type { Pair } from "./rigid";

/** The side of its black square. */
export const MARKER_MM = 80;
const MARKER_ID = 7;
const SEARCH_WIDTH = 640;
const EDGE_SAMPLES = 24;

const detector = new AR.Detector({ maxHammingDistance: 4 });

/** An A4 or Letter sheet. The library's picture has one white cell around eight black ones. */
export function saveMarker(): void {
  const side = (MARKER_MM * 10) / 8;
  const pattern = detector.dictionary
    .generateSVG(MARKER_ID)
    .replace(
      "<svg ",
      `<svg x="40" y="20" width="${side}" height="${side}" shape-rendering="crispEdges" `,
    );
  const words = t(
    `Print at 100%. The black square must be ${MARKER_MM} mm wide. This edge faces you.`,
    `倍率 100% で印刷し、黒い正方形が ${MARKER_MM} mm であることを確認します。この辺が手前です。`,
  );
  const sheet = `<svg xmlns="http://www.w3.org/2000/svg" width="180mm" height="140mm" viewBox="0 0 180 140">${pattern}<text x="90" y="132" font-size="3.6" font-family="sans-serif" text-anchor="middle">${words}</text></svg>`;
  saveBlob(new Blob([sheet], { type: "image/svg+xml" }), "carina-marker.svg");
}

/** Bilinear green, with the first pixel's centre at (0.5, 0.5). */
function brightness({ data, width }: ImageData, x: number, y: number): number {
  const [left, top] = [Math.floor(x - 0.5), Math.floor(y - 0.5)];
  const [across, down] = [x - 0.5 - left, y - 0.5 - top];
  const at = (dx: number, dy: number): number =>
    data[4 * ((top + dy) * width + left + dx) + 1] ?? 0;
  return (
    (at(0, 0) * (1 - across) + at(1, 0) * across) * (1 - down) +
    (at(0, 1) * (1 - across) + at(1, 1) * across) * down
  );
}

// Finds the step from black to white at places along a side, and fits a line: [a, b, c] with
// ax + by = c.
function fitSide(image: ImageData, [x0, y0]: Pair, [x1, y1]: Pair): [number, number, number] {
  const length = Math.hypot(x1 - x0, y1 - y0);
  const [nx, ny] = [(y1 - y0) / length, (x0 - x1) / length];
  const reach = Math.min(Math.max(length / 20, 2), 6);
  let [sum, moment, spread] = [0, 0, 0];
  for (let sample = 0; sample < EDGE_SAMPLES; sample++) {
    const along = 0.8 * (sample / (EDGE_SAMPLES - 1) - 0.5);
    const [x, y] = [(x0 + x1) / 2 + along * (x1 - x0), (y0 + y1) / 2 + along * (y1 - y0)];
    let [weight, offset] = [1e-9, 0];
    for (let out = -reach; out <= reach; out += 0.5) {
      const rise =
        brightness(image, x + nx * (out + 0.5), y + ny * (out + 0.5)) -
        brightness(image, x + nx * (out - 0.5), y + ny * (out - 0.5));
      weight += Math.max(rise, 0) ** 2;
      offset += out * Math.max(rise, 0) ** 2;
    }
    sum += offset / weight;
    moment += (along * offset) / weight;
    spread += along ** 2;
  }
  const [first, last] = [-0.5, 0.5].map(
    (along) => sum / EDGE_SAMPLES + (along * moment) / spread,
  ) as Pair;
  const [ax, ay, bx, by] = [x0 + nx * first, y0 + ny * first, x1 + nx * last, y1 + ny * last];
  return [by - ay, ax - bx, (by - ay) * ax + (ax - bx) * ay];
}

function sharpen(image: ImageData, corners: Pair[]): Pair[] {
  const sides = corners.map((corner, index) =>
    fitSide(image, corner, corners[(index + 1) % 4] ?? corner),
  );
  return sides.map(([a, b, c], index) => {
    const [d, e, f] = sides[(index + 3) % 4] ?? [0, 0, 0];
    return [(c * e - b * f) / (a * e - b * d), (a * f - c * d) / (a * e - b * d)];
  });
}

function grab(
  canvas: HTMLCanvasElement,
  video: HTMLVideoElement,
  factor: number,
): ImageData | undefined {
  const [width, height] = [
    Math.round(video.videoWidth * factor),
    Math.round(video.videoHeight * factor),
  ];
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d", { willReadFrequently: true });
  context?.drawImage(video, 0, 0, width, height);
  return context?.getImageData(0, 0, width, height);
}

const [small, whole] = [h("canvas"), h("canvas")];

/** In the video's pixels, clockwise from the marker's top left. */
export function findMarker(video: HTMLVideoElement): Pair[] | undefined {
  const factor = Math.min(1, SEARCH_WIDTH / Math.max(video.videoWidth, video.videoHeight));
  const coarse = grab(small, video, factor);
  const found = coarse && detector.detect(coarse).find(({ id }) => id === MARKER_ID);
  const fine = found && (factor < 1 ? grab(whole, video, 1) : coarse);
  if (!found || !fine) return undefined;
  const rough = found.corners.map(({ x, y }): Pair => [(x + 0.5) / factor, (y + 0.5) / factor]);
  return sharpen(fine, sharpen(fine, rough));
}
