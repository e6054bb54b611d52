// Frames a second in Chromium while each view of chest-thin is dragged, and the wait for the exact
// frame afterwards. The browser shares the machine's cores with the daemon.
import { exactFrame, launch, openPage, pane } from "../e2e/support/browser.mjs";
import { Client } from "../e2e/support/client.mjs";
import { Daemon, realScan, TOKEN, until } from "../e2e/support/daemon.mjs";

const CASES = [
  ["endoscope", { task: "fly" }],
  ["outside", {}],
  ["axial", { task: "look" }],
  ["coronal", {}],
  ["oblique", {}],
  ["oblique", { slab: { mm: 20 } }, "20 mm slab"],
  ["volume", { slab: { mm: 0 } }, "shaded"],
  ["volume", { rays: { style: "mip" } }, "MIP"],
  ["volume", { rays: { style: "isosurfaces" } }, "isosurfaces"],
  ["section", { cut: { shape: "plane" } }],
];

/**
 * Runs in the page: circles a pointer over the view once per display frame.
 * @param {HTMLElement} element
 * @returns {Promise<{ rate: number, restMs: number, share: number }>}
 */
async function drag(element) {
  const [WARM_MS, TIMED_MS] = [1000, 2500];
  const [surface, picture] = [element.querySelector(".surface"), element.querySelector(".picture")];
  const [box, full, start] = [element.getBoundingClientRect(), picture.width, performance.now()];
  const send = (type) => {
    const turn = (performance.now() - start) / 500;
    const [clientX, clientY] = [
      box.x + box.width / 2 + 80 * Math.cos(turn),
      box.y + box.height / 2 + 60 * Math.sin(turn),
    ];
    surface.dispatchEvent(new PointerEvent(type, { pointerId: 1, buttons: 1, clientX, clientY }));
  };
  let [frames, widths, shownAt] = [0, 0, 0];
  const observer = new MutationObserver(() => {
    shownAt = performance.now();
    if (shownAt > start + WARM_MS && shownAt < start + WARM_MS + TIMED_MS)
      [frames, widths] = [frames + 1, widths + picture.width];
  });
  observer.observe(element, { attributeFilter: ["data-frame"] });
  send("pointerdown");
  await new Promise((resolve) => setTimeout(resolve, 50));
  while (performance.now() < start + WARM_MS + TIMED_MS) {
    await new Promise(requestAnimationFrame);
    send("pointermove");
  }
  const stoppedAt = performance.now();
  send("pointerup");
  while (element.dataset.exact !== "true" || shownAt < stoppedAt)
    await new Promise((resolve) => setTimeout(resolve, 5));
  observer.disconnect();
  return {
    rate: (1000 * frames) / TIMED_MS,
    restMs: shownAt - stoppedAt,
    share: widths / frames / full,
  };
}

const daemon = await Daemon.start([realScan("chest-thin/dicom")]);
const setter = await Client.open(daemon);
await setter.lumenReady();
const browser = await launch();
const page = await openPage(
  browser,
  daemon,
  `token=${TOKEN}&study=${daemon.study}&room=${setter.opened.room}`,
);
console.log("Targets: 30 frames a second, and the exact frame within 300 ms");
for (const [view, settings, name = ""] of CASES.filter(
  ([one]) => (process.argv[2] ?? one) === one,
)) {
  await setter.ask("control", { action: "take" });
  await setter.ask("set", { ...settings, mainView: view });
  await page.getByRole("button", { name: "Take control" }).click();
  await page.locator(`.pane.main[data-view="${view}"]`).waitFor();
  await page.waitForTimeout(500);
  await until(async () => (await daemon.metrics()).carina_jobs === 0);
  await page.waitForTimeout(1500);
  await exactFrame(page, view);
  const { rate, restMs, share } = await pane(page, view).evaluate(drag);
  console.log(
    `${`${view} ${name}`.padEnd(22)}${rate.toFixed(0).padStart(3)} a second at ${(100 * share).toFixed(0).padStart(3)}% size, exact after ${restMs.toFixed(0)} ms`,
  );
}
await browser.close();
await setter.close();
await daemon.stop();
