// The main job, as a newcomer would do it with a program that stands somewhere else.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { Client } from "./client.mjs";
import { scratch } from "./daemon.mjs";

/** Fetches the page from a link, and checks the endoscope's picture of that study. */
export async function assertServes(link) {
  const { origin, hash } = new URL(link);
  const place = Object.fromEntries(new URLSearchParams(hash.slice(1)));
  const script = /src="\/?(.*?\.js)"/.exec(await (await fetch(origin)).text())[1];
  assert.ok((await (await fetch(`${origin}/${script}`)).text()).length > 100);
  const client = await Client.open({ url: origin }, place);
  await client.lumenReady();
  const { pixels } = await client.exactFrame("endoscope", client.show({ endoscope: [96, 96] }));
  // Down the trachea the middle is far and dark, and the wall around it is near and red.
  const at = (x, y) => pixels.data.subarray(4 * (96 * y + x));
  assert.ok(at(4, 48)[0] > at(48, 48)[0] && at(4, 48)[0] > at(4, 48)[2]);
  await client.close();
}

/** Makes a chest, serves it and looks at it, with `program` alone and an empty home. */
export async function assertMainJob(program) {
  const cwd = scratch();
  const options = { cwd, env: { HOME: cwd } };
  execFileSync(program, ["phantom", "chest", "--spacing", "2,2,2.5", "-o", "chest"], options);
  const child = spawn(program, ["serve", "chest/dicom", "--listen", "127.0.0.1:0"], options);
  const ended = once(child, "exit");
  try {
    const [line] = await Promise.race([once(createInterface(child.stdout), "line"), ended]);
    const { link, address } = JSON.parse(line);
    await assertServes(link);
    execFileSync(program, ["health", "--listen", address], options);
  } finally {
    child.kill();
  }
  assert.deepEqual(await ended, [0, null]);
}
