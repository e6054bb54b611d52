// Each stated limit, pressed by many clients at once, on a daemon whose memory is capped. After
// each, someone who was viewing all along must still get their next frame.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { after, before, test } from "node:test";
import { Client } from "../support/client.mjs";
import { folderForm, rawRequest } from "../support/crowd.mjs";
import { Daemon, phantom, until } from "../support/daemon.mjs";

// The kernel's cap also counts what is reserved and never touched, such as 8 MB of stack a thread.
const [CAP_MB, MOST_RESIDENT_MB] = [1536, 768];
const [CONNECTIONS, VIEWERS, JOBS, CROWD] = [64, 12, 2, 32];

let daemon, bystander;
before(async () => {
  daemon = await Daemon.start([phantom("ball").dicom], {
    CARINA_LIMITS_CONNECTIONS: `${CONNECTIONS}`,
    CARINA_LIMITS_VIEWERS: `${VIEWERS}`,
    CARINA_LIMITS_JOBS: `${JOBS}`,
    CARINA_LIMITS_UPLOAD_MB: "4",
  });
  execFileSync("prlimit", [`--pid=${daemon.child.pid}`, `--data=${CAP_MB << 20}`]);
  bystander = await Client.open(daemon, { views: { axial: [64, 64] } });
});
after(() => daemon.stop());

const many = (count, make) => Promise.all(Array.from({ length: count }, (_, i) => make(i)));

/** A test, after which the bystander is served and the daemon's peak is within bounds. */
function limit(name, press) {
  test(name, async (context) => {
    await press();
    const seq = bystander.send("gesture", { view: "axial", kind: "pan", dx: 0.02 });
    await bystander.exactFrame("axial", seq);
    const status = readFileSync(`/proc/${daemon.child.pid}/status`, "utf8");
    const peakMb = Number(/VmHWM:\s*(\d+)/.exec(status)[1]) >> 10;
    context.diagnostic(`The peak so far is ${peakMb} MB.`);
    assert.ok(peakMb < MOST_RESIDENT_MB, `${peakMb} MB`);
    await until(async () => (await daemon.metrics()).carina_viewers === 1, "the others to go");
  });
}

/** The status and message of a POST, on a connection that is closed afterwards. */
async function post(path, body, ...headers) {
  const length = `Content-Length: ${Buffer.byteLength(body)}`;
  const socket = await rawRequest(daemon, `POST ${path}`, length, "Connection: close", ...headers);
  const parts = [];
  socket.on("data", (part) => parts.push(part)).write(body);
  await new Promise((resolve) => socket.on("close", resolve));
  const reply = Buffer.concat(parts).toString("latin1");
  return `${reply.slice(9, 12)} ${/"message":"([^"]*)/.exec(reply)?.[1] ?? ""}`;
}

limit("messages far too long are refused as they arrive", async () => {
  const huge = Buffer.alloc(4 << 20, " ");
  await many(VIEWERS - 2, async () => {
    const client = await Client.connect(daemon.url, undefined, { generateMask: () => {} });
    client.socket.send(huge, { binary: false });
    assert.match((await until(() => client.message("error"))).message, /at most 65536 bytes/);
    await client.close();
  });
});

limit("heads, bodies and uploads that are too long", async () => {
  const status = async (...request) => {
    const socket = await rawRequest(daemon, ...request);
    const [reply] = await once(socket, "data");
    socket.destroy();
    return Number(String(reply).slice(9, 12));
  };
  assert.equal(await status("GET /healthz", `X-Long: ${"x".repeat(66_000)}`), 431);
  assert.equal(await status("POST /api/v1/session", `Content-Length: ${2 ** 20 + 1}`), 413);
  assert.equal(await status("POST /api/v1/imports", `Content-Length: ${2 ** 22 + 1}`), 413);
});

limit("JSON that is deep, or that would swell when parsed", async () => {
  const [deep, wide] = ["[".repeat(1e6), `[${"{},".repeat(340_000)}{}]`];
  for (const reply of await many(CROWD, () => post("/api/v1/session", deep)))
    assert.match(reply, /^413 .*(16 levels|10000 values)/);
  for (const reply of await many(CROWD, () => post("/api/v1/session", wide)))
    assert.match(reply, /^413 .*10000 values/);
  assert.match(await post("/api/v1/session", "[".repeat(17)), /^413 .*16 levels/);
});

limit("views that are too large, alone or together", async () => {
  const client = await Client.open(daemon);
  const square = (side) => (view) => ({ view, width: side, height: side });
  const names = ["axial", "coronal", "sagittal", "oblique"];
  await assert.rejects(client.ask("views", { views: [square(2561)("axial")] }), /2560/);
  await assert.rejects(client.ask("views", { views: names.map(square(2560)) }), /20 million/);
  client.show({ axial: [2560, 2560] });
  await until(() => client.frames.axial?.width === 2560);
  await client.close();
});

limit("many of the largest pictures at once", async () => {
  const path = `/api/v1/studies/${daemon.study}/picture`;
  const wanted = (width) => JSON.stringify({ view: "volume", width, height: 2560, mmPerPixel: 2 });
  assert.match(await post(path, wanted(2561)), /^400/);
  for (const reply of await many(CROWD, () => post(path, wanted(2560))))
    assert.match(reply, /^200/);
});

limit("viewers who have stalled, and one too many", async () => {
  const stalled = await many(VIEWERS - 1, () =>
    Client.open(daemon, { views: { axial: [800, 800] } }),
  );
  for (const client of stalled) client.socket.pause();
  for (let step = 0; step < 30; step++) {
    for (const client of stalled) client.send("gesture", { view: "axial", kind: "pan", dx: 0.01 });
    await bystander.gesture("axial", "pan", { dy: 0.01 });
  }
  const extra = await Client.connect(daemon.url);
  await extra.closed;
  assert.match(extra.message("closed").message, /server is full/);
  for (const client of stalled) client.socket.terminate();
});

limit("a flood of new rooms is cut short", async () => {
  const client = await Client.open(daemon);
  const rooms = async () => (await daemon.metrics()).carina_rooms;
  const [earlier, started] = [await rooms(), Date.now()];
  for (let i = 0; i < 900; i++) client.send("open", { study: daemon.study });
  assert.equal((await until(() => client.message("error"))).code, "too-often");
  await until(() => client.send("ping") && client.message("pong"));
  assert.ok((await rooms()) - earlier <= 11 + (Date.now() - started) / 100);
  await client.close();
});

limit("a burst of events waits its turn, and none is lost", async () => {
  const client = await Client.open(daemon);
  for (let i = 0; i < 500; i++) client.send("pick", { view: "volume", x: 0.5, y: 0.5 });
  await client.ask("pointer", { shown: false });
  assert.equal(client.messages.filter(({ type }) => type === "picked").length, 500);
  await client.close();
});

limit("jobs beyond the limit are turned away, and the rest finish", async () => {
  const { body, headers } = folderForm(phantom("chest", "--spacing", "5,5,6").dicom);
  const type = `Content-Type: ${headers["Content-Type"]}`;
  const replies = await many(CROWD, () => post("/api/v1/imports?wait=1", body, type));
  assert.deepEqual([...new Set(replies.map((reply) => reply.slice(0, 3)))].sort(), ["200", "503"]);
});

limit("more connections than are allowed", async () => {
  let closed = 0;
  const sockets = [];
  for (let i = 0; i < 4 * CONNECTIONS; i++) {
    const socket = await rawRequest(daemon, "GET /healthz");
    sockets.push(socket.on("close", () => closed++).resume());
  }
  await until(() => closed >= 3 * CONNECTIONS, "the surplus to be closed");
  for (const socket of sockets) socket.destroy();
  await until(() => daemon.metrics().catch(() => false));
});
