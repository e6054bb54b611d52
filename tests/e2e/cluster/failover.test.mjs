// Two daemons on one PostgreSQL, behind HAProxy. tests/bench/failover.mjs judges the time.
import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { launch, press } from "../support/browser.mjs";
import { Client } from "../support/client.mjs";
import { Cluster } from "../support/cluster.mjs";
import { ballHole, folderForm } from "../support/crowd.mjs";
import { phantom, until } from "../support/daemon.mjs";
import { failNode, openRoom } from "../support/failover.mjs";
import { saveCut } from "../support/work.mjs";

let cluster, front, browser;
before(async () => {
  cluster = await Cluster.start([phantom("ball").dicom]);
  front = cluster.front;
  browser = await launch();
});
after(async () => {
  await browser.close();
  await cluster.stop();
});

const call = (method, path, body) => front.api(method, `/studies/${front.study}${path}`, body);

test("studies are spread over the nodes, and each job is found on its own", async () => {
  const form = folderForm(phantom("cylinder", "--spacing", "3,3,3").dicom);
  // The proxy takes any study's name, so these imports land on both nodes.
  for (const query of ["", ...Array.from("abcdefghijkl", (name) => `?study=${name}`)]) {
    const started = await front.fetch("POST", `/api/v1/imports${query}`, form);
    assert.equal(started.status, 202);
    const { id } = await started.json();
    await until(async () => (await front.api("GET", `/jobs/${id}`)).state === "done");
  }
  for (const node of cluster.nodes) assert.ok((await node.api("GET", "/jobs")).jobs.length);
});

test("a client cannot choose the address in the audit log", async () => {
  await front.fetch("GET", "/api/v1/studies?q=x", { headers: { "X-Forwarded-For": "forged" } });
  const { entries } = await front.api("GET", "/audit?action=search");
  assert.equal(entries[0].address, "127.0.0.1");
});

test("a room outlives its node, and stays together when that returns", async (context) => {
  const { driver, room, pages } = await openRoom(browser, front);
  assert.deepEqual((await cluster.viewers()).sort(), [0, 3]);
  const points = [
    [0, 0, 0],
    [3, 4, 12],
  ];
  await call("POST", "/measurements", { kind: "distance", points });
  await call("POST", "/surgery/operations", { op: "object", source: "threshold", threshold: 0 });
  const plan = await call("POST", "/surgery/operations", ballHole(0));
  await saveCut(driver, [1, 2, 3]);

  const { node, ms, settings } = await failNode(cluster, pages);
  context.diagnostic(`Both pages showed frames again after ${ms} ms.`);
  for (const { cut } of settings) assert.deepEqual([cut.shape, cut.centre], ["plane", [1, 2, 3]]);
  assert.deepEqual((await call("GET", "/surgery")).fragments, plan.fragments);
  for (const page of pages) {
    await page.locator(".viewer:not(.stale)").waitFor();
    await press(page, "Measure");
    assert.match(await page.locator(".list .entry").textContent(), /^13\.0 mm/);
    assert.deepEqual(page.faults, []);
  }

  await cluster.revive(node);
  const returned = await Client.open(front, { room, client: "driver" });
  assert.equal(returned.state.room.participants.length, 3);
  assert.equal((await node.metrics()).carina_viewers, 0);
  await returned.close();
});
