// From sending an operation on the real skull to the first frame that shows it, at tablet size.
import { execFileSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "../e2e/support/client.mjs";
import { Daemon, scratch } from "../e2e/support/daemon.mjs";

const CRANIUM = "/usr/share/doc/invesalius-examples/examples/Cranium.inv3";
const REPEATS = 5;
const QUIET_MS = 700;
const direction = [0, 1, 0];
const ring = Array.from({ length: 48 }, (_, n) => [
  25 + 25 * Math.cos(n / 7.64),
  -80,
  35 + 18 * Math.sin(n / 7.64),
]);
const wave = Array.from({ length: 48 }, (_, n) => [4 * n - 94, -80, 25 + 5 * Math.sin(n / 4)]);
const EDITS = [
  { op: "drill", entry: [20, -75, 25], direction, sizeMm: 14, depthMm: 20 },
  { op: "shave", points: ring, direction, depthMm: 2 },
  { op: "flap", points: ring, direction, depthMm: 14 },
  { op: "cut", points: wave, direction },
  { op: "move", target: 1, shift: [5, 0, 0] },
];

/** @returns {string} the path of the skull as NRRD */
function writeSkull() {
  const header = `NRRD0004
type: short
dimension: 3
sizes: 256 256 108
space: left-posterior-superior
space directions: (0.957,0,0) (0,-0.957,0) (0,0,1.5)
space origin: (-122,122,-80)
endian: little
encoding: raw

`;
  const matrix = execFileSync("tar", ["-xOf", CRANIUM, "--wildcards", "*/matrix.dat"], {
    maxBuffer: 1 << 25,
  });
  const path = join(scratch(), "skull.nrrd");
  writeFileSync(path, Buffer.concat([Buffer.from(header), matrix]));
  return path;
}

if (!existsSync(CRANIUM)) {
  console.log("Skipped: install invesalius-examples.");
  process.exit();
}
const daemon = await Daemon.start([writeSkull()]);
/** @type {(path: string, body?: object) => Promise<unknown>} */
const post = (path, body) => daemon.api("POST", `/studies/${daemon.study}/surgery/${path}`, body);
await post("operations", { op: "object", source: "bone" });
const small = [270, 166];
const client = await Client.open(daemon, {
  views: { model: [810, 580], axial: small, coronal: small, sagittal: small },
});
await client.ask("set", { task: "cut", mainView: "model" });
await client.gesture("model", "reset");

/** @returns {Promise<void>} once no frame has come for a while */
async function settle() {
  for (let seen = -1; seen !== client.frameCount; await sleep(QUIET_MS)) seen = client.frameCount;
}

for (const edit of EDITS) {
  const times = [];
  for (let n = 0; n < REPEATS; n++) {
    await settle();
    const start = performance.now();
    const shown = new Promise((resolve) => {
      client.onFrame = (frame) => frame.view === "model" && resolve(performance.now() - start);
    });
    await post("operations", edit);
    times.push(await shown);
    await post("undo");
  }
  console.log(
    `${edit.op}: ${times.sort((a, b) => a - b)[REPEATS >> 1].toFixed(0)} ms (target 100)`,
  );
}
await client.close();
await daemon.stop();
