// Two pages in one room of a cluster, and the death of the node under them.
import { exactFrame, openPage, press } from "./browser.mjs";
import { Client } from "./client.mjs";
import { TOKEN, until } from "./daemon.mjs";

const SCREEN = { ignoreHTTPSErrors: true, viewport: { width: 900, height: 640 } };

/** { driver, room, pages }: a script drives, and a colleague's page and a guest's follow. */
export async function openRoom(browser, front) {
  const driver = await Client.open(front, { client: "driver" });
  const { room } = driver.opened;
  await driver.ask("set", { task: "look" });
  const link = await front.api("POST", `/studies/${front.study}/links`, { room });
  const place = `token=${TOKEN}&study=${front.study}&room=${room}`;
  const colleague = await openPage(browser, front, place, SCREEN);
  const guest = await openPage(browser, front, new URL(link.url).hash.slice(1), SCREEN);
  await guest.getByLabel("Your name").fill("Guest");
  await press(guest, "Join");
  for (const page of [colleague, guest]) await exactFrame(page, "axial");
  return { driver, room, pages: [colleague, guest] };
}

/** { ms, settings }: when the page has shown a frame from a new socket, and what it was told. */
function comeback(page) {
  const back = {};
  page.on("websocket", (socket) => {
    socket.on("framereceived", ({ payload }) => {
      if (typeof payload === "string") back.settings ??= JSON.parse(payload).settings;
    });
    socket.on("framesent", ({ payload }) => {
      if (JSON.parse(payload).type === "ack") back.ms ??= performance.now();
    });
  });
  return until(() => back.ms && back.settings && back, "the page to come back");
}

/** Sends the signal to the node that has viewers: { node, ms, settings }, the last for each page. */
export async function failNode(cluster, pages, signal = "SIGKILL") {
  const node = cluster.nodes[(await cluster.viewers()).findIndex(Boolean)];
  const coming = Promise.all(pages.map(comeback));
  const failedMs = performance.now();
  node.child.kill(signal);
  const backs = await coming;
  await node.kill();
  return {
    node,
    ms: Math.round(Math.max(...backs.map(({ ms }) => ms)) - failedMs),
    settings: backs.map(({ settings }) => settings),
  };
}
