// The store on real PostgreSQL.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { dirname, join } from "node:path";
import { after, before, test } from "node:test";
import { startPostgres } from "../support/cluster.mjs";
import { CARINA, Daemon, phantom, scratch } from "../support/daemon.mjs";
import { carina, doWork, readWork } from "../support/work.mjs";

let postgres;
before(async () => {
  postgres = await startPostgres();
});
after(() => postgres.stop());

for (const name of ["library_database", "library_keeping"])
  test(`${name} passes on both databases`, () => {
    const env = { ...process.env, CARINA_TEST_POSTGRES: postgres.url };
    const run = spawnSync(join(dirname(CARINA), "tests", name), { env, encoding: "utf8" });
    assert.equal(run.status, 0, run.stdout + run.stderr);
    assert.equal(run.stderr.match(/PASSED/g).length, 2);
  });

test("a backup moves a library from SQLite to PostgreSQL, and back", async () => {
  const first = await Daemon.start([phantom("ball").dicom]);
  const work = await doWork(first);
  // More rows than are copied in one go.
  for (let i = 0; i < 520; i++) await first.api("GET", "/studies?q=nobody");
  const searches = async (daemon) =>
    (await daemon.api("GET", "/audit?action=search&limit=1000")).entries;
  const expected = [await readWork(first, work), await searches(first)];
  assert.equal(expected[1].length, 520);
  let source = first;
  for (const env of [{ CARINA_DATABASE: postgres.newDatabase("moved") }, {}]) {
    const [backup, data] = [join(scratch(), "backup"), scratch()];
    await carina(["backup", "--data", source.data, "-o", backup], source.env);
    await source.stop();
    await carina(["restore", backup, "--data", data], env);
    source = await Daemon.start([], env, data);
    assert.deepEqual([await readWork(source, work), await searches(source)], expected);
  }
  await source.stop();
});
