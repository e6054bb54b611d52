// A TCP proxy on loopback that behaves like a slow link.
import { once } from "node:events";
import { connect, createServer } from "node:net";

const PACKET_BYTES = 4096;

/**
 * Passes bytes on at a rate and after a delay. Its buffer has no limit, as on the worst links, so a
 * sender that overruns it sees its lag grow.
 * @param {import("node:net").Socket} from
 * @param {import("node:net").Socket} to
 * @param {number} bytesPerMs
 * @param {number} delayMs
 */
function carry(from, to, bytesPerMs, delayMs) {
  /** @type {{ dueMs: number, bytes: Buffer }[]} */
  const queue = [];
  let freeMs = 0;
  const deliver = () => {
    while (queue.length && queue[0].dueMs <= performance.now()) to.write(queue.shift().bytes);
    if (queue.length) setTimeout(deliver, queue[0].dueMs - performance.now());
  };
  from.setNoDelay().on("error", () => {});
  from.on("close", () => to.destroy());
  from.on("data", (data) => {
    if (!queue.length) setTimeout(deliver, delayMs);
    for (let at = 0; at < data.length; at += PACKET_BYTES) {
      const bytes = data.subarray(at, at + PACKET_BYTES);
      freeMs = Math.max(freeMs, performance.now()) + bytes.length / bytesPerMs;
      queue.push({ dueMs: freeMs + delayMs, bytes });
    }
  });
}

/**
 * @param {string} url
 * @param {number} megabits
 * @param {number} roundTripMs
 * @returns {Promise<string>} The address to use instead of `url`.
 */
export async function throttle(url, megabits, roundTripMs) {
  const server = createServer((client) => {
    const daemon = connect(Number(new URL(url).port), "127.0.0.1");
    carry(client, daemon, megabits * 125, roundTripMs / 2);
    carry(daemon, client, megabits * 125, roundTripMs / 2);
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return `http://127.0.0.1:${server.address().port}`;
}
