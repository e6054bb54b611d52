import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { appendFileSync, cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { folderForm, importForm } from "../support/crowd.mjs";
import { Daemon, phantom, scratch } from "../support/daemon.mjs";
import { carina, doWork, readWork } from "../support/work.mjs";

const backup = join(scratch(), "backup");
let daemon, work;
before(async () => {
  daemon = await Daemon.start([phantom("ball").dicom]);
  work = await doWork(daemon);
  await carina(["backup", "--data", daemon.data, "-o", backup]);
});
after(() => daemon.stop());

test("a restored library has the scans, work, room, tokens and audit log", async () => {
  execFileSync("b2sum", ["--check", "--strict", "--quiet", "MANIFEST"], { cwd: backup });
  const data = scratch();
  await carina(["restore", backup, "--data", data]);
  const restored = await Daemon.start([], {}, data);
  assert.deepEqual(await readWork(restored, work), await readWork(daemon, work));
  const { entries } = await restored.api("GET", "/audit");
  for (const detail of ["backup", "restore"])
    assert.ok(entries.some((entry) => entry.detail === detail));
  await restored.stop();
});

test("backups taken amid imports and deletes hold only whole studies", async () => {
  const forms = [2, 3, 4].map((seed) =>
    folderForm(phantom("ball", "--spacing", "3,3,3", "--seed", `${seed}`).dicom),
  );
  let busy = true;
  const churn = forms.map(async (form) => {
    for (let round = 0; busy && round < 200; round++)
      await daemon.api("DELETE", `/studies/${await importForm(daemon, form)}`);
  });
  const folders = [0, 1, 2].map(() => join(scratch(), "backup"));
  for (const folder of folders) await carina(["backup", "--data", daemon.data, "-o", folder]);
  busy = false;
  await Promise.all(churn);
  const named = `import sqlite3, sys
for row in sqlite3.connect(f"file:{sys.argv[1]}?immutable=1", uri=True).execute("""
  SELECT 'dicom/' || series_id || '/' || id || '.dcm' FROM instances
  UNION SELECT 'entries/' || id || '/' || revision || '/volume' FROM entries"""): print(*row)`;
  for (const folder of folders) {
    const paths = execFileSync("/usr/bin/python3", ["-c", named, join(folder, "library.sqlite")]);
    for (const path of String(paths).trim().split("\n"))
      assert.ok(path && existsSync(join(folder, path)), `${path} is missing`);
  }
});

test("nothing is overwritten, and a mistyped library is not backed up as empty", async () => {
  await assert.rejects(carina(["restore", backup, "--data", daemon.data]), /is in use/);
  await assert.rejects(carina(["backup", "--data", daemon.data, "-o", backup]), /new folder/);
  await carina(["restore", backup, "--check"]);
  const [nowhere, output] = [join(scratch(), "typo"), join(scratch(), "backup")];
  await assert.rejects(carina(["backup", "--data", nowhere, "-o", output]), /no library/);
});

test("a damaged backup is named before anything is restored", async () => {
  const manifest = readFileSync(join(backup, "MANIFEST"), "utf8");
  const slice = /dicom\/\S+/.exec(manifest)[0];
  const rewrite = (text) => (copy) => writeFileSync(join(copy, "MANIFEST"), text);
  for (const [harm, message] of [
    [(copy) => appendFileSync(join(copy, slice), "x"), /dicom\/.* is damaged/],
    [(copy) => rmSync(join(copy, slice)), /lacks dicom/],
    [(copy) => rmSync(join(copy, "MANIFEST")), /not finished/],
    [rewrite(manifest.slice(0, manifest.indexOf("\n", 500) + 1)), /MANIFEST is damaged/],
    [rewrite(manifest.replace("  dicom/", "  ../dicom/")), /MANIFEST is damaged/],
    [rewrite(manifest.replace("format 1", "format 2")), /newer Carina/],
  ]) {
    const [copy, data] = [scratch(), join(scratch(), "data")];
    cpSync(backup, copy, { recursive: true });
    harm(copy);
    await assert.rejects(carina(["restore", copy, "--data", data]), message);
    assert.ok(!existsSync(data));
  }
});
