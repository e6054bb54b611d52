// From the failure of the node under a room until both of its pages show frames from the other.
// SIGSTOP stands for a machine that falls silent without closing its connections.
import { launch } from "../e2e/support/browser.mjs";
import { Cluster } from "../e2e/support/cluster.mjs";
import { realScan, smallChest } from "../e2e/support/daemon.mjs";
import { failNode, openRoom } from "../e2e/support/failover.mjs";

const TARGET_MS = 5000;

const cluster = await Cluster.start([realScan("chest-thin") ?? smallChest().dicom]);
const browser = await launch();
const { pages } = await openRoom(browser, cluster.front);
for (const signal of ["SIGKILL", "SIGKILL", "SIGTERM", "SIGSTOP"]) {
  const { node, ms } = await failNode(cluster, pages, signal);
  console.log(`${signal}: back after ${ms} ms (target ${TARGET_MS})`);
  if (ms > TARGET_MS) process.exitCode = 1;
  await cluster.revive(node);
}
await browser.close();
await cluster.stop();
