// A film for Chromium's fake camera: a printed sheet on a table, through a pinhole lens.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratch } from "./daemon.mjs";
import { cross, dot, minus, unit } from "./geometry.mjs";

/** Positions are in mm from the middle of the marker: x right, y away from the reader, z up. */
export class Lens {
  constructor(position, lookAt, focal, width, height) {
    const forward = unit(minus(lookAt, position));
    const right = unit(cross(forward, [0.1, 0, 1]));
    Object.assign(this, {
      position,
      focal,
      width,
      height,
      axes: [right, cross(forward, right), forward],
    });
  }

  /** [x, y] in pixels, and the depth. */
  project(point) {
    const [x, y, z] = this.axes.map((axis) => dot(axis, minus(point, this.position)));
    return [this.width / 2 + (this.focal * x) / z, this.height / 2 + (this.focal * y) / z, z];
  }

  onTable(x, y) {
    const ray = [(x - this.width / 2) / this.focal, (y - this.height / 2) / this.focal, 1];
    const direction = [0, 1, 2].map((part) =>
      dot(
        ray,
        this.axes.map((axis) => axis[part]),
      ),
    );
    return [0, 1].map(
      (part) => this.position[part] - (direction[part] * this.position[2]) / direction[2],
    );
  }

  /** `shade(x, y)` is the table's brightness from 0 to 1. Returns the path of a Y4M file. */
  film(shade) {
    const { width, height } = this;
    const picture = Buffer.alloc(width * height * 1.5, 128);
    const spots = [1 / 6, 0.5, 5 / 6];
    for (let i = 0; i < width * height; i++) {
      let sum = 0;
      for (const dx of spots)
        for (const dy of spots)
          sum += shade(...this.onTable((i % width) + dx, Math.floor(i / width) + dy));
      picture[i] = 35 + (180 * sum) / 9;
    }
    const path = join(scratch(), "film.y4m");
    writeFileSync(
      path,
      Buffer.concat([
        Buffer.from(`YUV4MPEG2 W${width} H${height} F5:1 Ip A1:1 C420jpeg\nFRAME\n`),
        picture,
      ]),
    );
    return path;
  }
}

/** The shade of the sheet that Carina offers for printing, read from the SVG itself. */
export function printedSheet(svg) {
  const cellMm = Number(/<svg x="\d+" y="\d+" width="([\d.]+)"/.exec(svg)[1]) / 10;
  const white = new Set(
    [...svg.matchAll(/x="(\d)" y="(\d)" width="1"/g)].map(([, x, y]) => `${x},${y}`),
  );
  return (x, y) => {
    const [column, row] = [Math.floor(5 + x / cellMm), Math.floor(5 - y / cellMm)];
    return Math.min(column, row) < 1 || Math.max(column, row) > 8 || white.has(`${column},${row}`)
      ? 1
      : 0;
  };
}
