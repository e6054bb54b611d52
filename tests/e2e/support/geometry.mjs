// Geometry worked out apart from the product's own.
import assert from "node:assert/strict";

export const minus = (a, b) => a.map((part, i) => part - b[i]);
export const dot = (a, b) => a.reduce((sum, part, i) => sum + part * b[i], 0);
export const cross = (a, b) =>
  [0, 1, 2].map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
export const unit = (a) => a.map((part) => part / Math.hypot(...a));
export const distance = (a, b) => Math.hypot(...minus(a, b));
export const mix = (a, b, share) => a.map((part, i) => part + (b[i] - part) * share);
export const angle = (a, b) => (Math.atan2(Math.hypot(...cross(a, b)), dot(a, b)) * 180) / Math.PI;

/** Where a point shows in a picture, from 0 to 1. */
export function project(camera, aspect, point) {
  const forward = unit(minus(camera.lookAt, camera.position));
  const right = unit(cross(forward, camera.up));
  const from = minus(point, camera.position);
  const height = camera.heightMm || 2 * dot(from, forward) * Math.tan((camera.fov * Math.PI) / 360);
  return [
    0.5 + dot(from, right) / height / aspect,
    0.5 - dot(from, cross(right, forward)) / height,
  ];
}

export function assertNear(actual, expected, tolerance, what = "") {
  assert.ok(
    Math.abs(actual - expected) <= tolerance,
    `${what} ${actual} is not ${expected} within ${tolerance}`,
  );
}
