// Flying through chest-thin at 1024x768: over slow links, with many followers, and in many rooms.
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "../e2e/support/client.mjs";
import { Daemon, realScan } from "../e2e/support/daemon.mjs";
import { throttle } from "./_throttle.mjs";

const views = { endoscope: [1024, 768] };
const EVENT_MS = 1000 / 60;
const WARM_MS = 1500;
const TIMED_MS = 6000;
const MM_PER_SECOND = 30;

/** @type {(values: number[], share: number) => number} */
const quantile = (values, share) =>
  [...values].sort((a, b) => a - b)[Math.floor(share * (values.length - 1))];

/**
 * Sends each driver's camera down a path and back, and notes every frame that the watchers get.
 * The lag of an event runs until the first frame that reflects it, so events that were overtaken
 * count too.
 * @param {Client[]} drivers
 * @param {Client[]} watchers
 * @param {number[][]} ends
 * @returns {Promise<{ rates: number[], lags: number[], kinds: string }>}
 */
async function fly(drivers, watchers, ends) {
  const waiting = new Map(drivers.map((driver) => [driver, []]));
  for (const driver of drivers)
    await driver.ask("set", { flight: { planned: true, from: ends[0], to: ends[1] } });
  const timedFrom = performance.now() + WARM_MS;
  const [rates, lags, kinds] = [watchers.map(() => 0), [], {}];
  watchers.forEach((watcher, index) => {
    watcher.onFrame = ({ seq, format, width }) => {
      const [now, events] = [performance.now(), waiting.get(watcher) ?? []];
      while (events.length && events[0].seq <= seq)
        if (events[0].ms > timedFrom) lags.push(now - events.shift().ms);
        else events.shift();
      if (now < timedFrom) return;
      rates[index] += 1000 / TIMED_MS;
      kinds[`${width} ${format}`] = (kinds[`${width} ${format}`] ?? 0) + 1;
    };
  });
  const timer = setInterval(() => {
    drivers.forEach((driver, index) => {
      const { lengthMm } = driver.state.path;
      const flown =
        (((performance.now() - timedFrom + WARM_MS) * MM_PER_SECOND) / 1000 + 23 * index) %
        (2 * lengthMm);
      const seq = driver.send("set", { flight: { atMm: lengthMm - Math.abs(flown - lengthMm) } });
      waiting.get(driver).push({ seq, ms: performance.now() });
    });
  }, EVENT_MS);
  await sleep(WARM_MS + TIMED_MS);
  clearInterval(timer);
  for (const watcher of watchers) watcher.onFrame = () => {};
  const commonest = Object.entries(kinds)
    .sort((a, b) => b[1] - a[1])
    .slice(0, 2);
  return { rates, lags, kinds: commonest.map(([kind]) => kind).join(", ") };
}

/** @type {(name: string, target: string, result: Awaited<ReturnType<typeof fly>>, more?: string) => void} */
function report(name, target, { rates, lags, kinds }, more = "") {
  const third = Math.floor(lags.length / 3);
  console.log(`${name} (target: ${target})
  ${Math.min(...rates).toFixed(1)} frames a second at the least; mostly ${kinds}
  lag ${quantile(lags, 0.5).toFixed(0)} ms median, ${quantile(lags, 0.95).toFixed(0)} ms at the 95th percentile; median of the first and last third ${quantile(lags.slice(0, third), 0.5).toFixed(0)} and ${quantile(lags.slice(-third), 0.5).toFixed(0)} ms${more}`);
}

const daemon = await Daemon.start([realScan("chest-thin/dicom")]);
const { branches } = await daemon.api("GET", `/studies/${daemon.study}/lumen/tree`);
const ends = [
  branches[0].points[20],
  branches.findLast(({ name }) => name === "RB10").points.at(-1),
];
const resident = async () => (await daemon.metrics()).process_resident_memory_bytes / 2 ** 20;

/** @type {(count: number, options?: object) => Promise<Client[]>} */
async function join(count, options = {}) {
  const clients = [];
  while (clients.length < count) clients.push(await Client.open(daemon, { views, ...options }));
  for (const client of clients) await client.exactFrame("endoscope");
  return clients;
}

/** @type {(clients: Client[]) => Promise<unknown>} */
const leave = (clients) => Promise.all(clients.map((client) => client.close()));

for (const [megabits, roundTripMs, target] of [
  [20, 20, "30 a second, 100 ms"],
  [2, 150, "12 a second, 350 ms"],
]) {
  const clients = await join(1, { url: await throttle(daemon.url, megabits, roundTripMs) });
  report(
    `${megabits} Mbit/s, ${roundTripMs} ms round trip`,
    target,
    await fly(clients, clients, ends),
  );
  await leave(clients);
}

const [driver] = await join(1);
await fly([driver], [], ends);
const alone = await resident();
const followers = await join(50, { room: driver.opened.room });
const followed = await fly([driver], [driver, ...followers], ends);
const together = await resident();
report(
  "One driver and 50 followers",
  "20 a second",
  followed,
  `\n  ${alone.toFixed(0)} MB with one viewer, and ${((together - alone) / 50).toFixed(2)} MB for each follower`,
);
await leave(followers);

const fliers = [driver, ...(await join(7))];
const separate = await fly(fliers, fliers, ends);
report(
  "8 separate flights",
  "15 a second",
  separate,
  `\n  ${(((await resident()) - together) / 7).toFixed(1)} MB for each further flight`,
);
await leave(fliers);
await daemon.stop();
