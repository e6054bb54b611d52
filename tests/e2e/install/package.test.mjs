// What is installed works away from the checkout.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { before, test } from "node:test";
import { CARINA, Daemon, scratch } from "../support/daemon.mjs";
import { assertMainJob } from "../support/installed.mjs";
import { carina } from "../support/work.mjs";

const build = dirname(resolve(CARINA));
const prefix = join(scratch(), "my prefix");
const run = (program, ...words) =>
  execFileSync(program, words, { encoding: "utf8", stdio: "pipe" });

before(() => run("cmake", "--install", build, "--prefix", prefix));

test("cmake --install gives a program that does the main job", () =>
  assertMainJob(join(prefix, "bin/carina")));

test("so does the Debian package, which names what it needs", async () => {
  const [output, root] = [scratch(), scratch()];
  run("cpack", "--config", join(build, "CPackConfig.cmake"), "-B", output);
  const file = join(
    output,
    readdirSync(output).find((name) => name.endsWith(".deb")),
  );
  const depends = run("dpkg-deb", "--field", file, "Depends");
  for (const needed of ["libdcmtk", "libwebsockets", "libgl1-mesa-dri"])
    assert.ok(depends.includes(needed), depends);
  run("dpkg-deb", "--extract", file, root);
  await assertMainJob(join(root, "usr/bin/carina"));
});

test("the manual page is well formed, and has the commands and their options", () => {
  const page = join(prefix, "share/man/man1/carina.1.gz");
  const text = run("mandoc", "-W", "error", "-T", "ascii", page).replace(/.[\b]/g, "");
  for (const words of ["carina serve", "carina backup", "--listen HOST:PORT", "-o, --output DIR"])
    assert.ok(text.includes(words), words);
});

test("systemd accepts the unit, and rates its exposure below 2 of 10", () => {
  const unit = join(scratch(), "carina.service");
  const text = readFileSync(join(prefix, "lib/systemd/system/carina.service"), "utf8");
  writeFileSync(unit, text.replace("ExecStart=carina", `ExecStart="${prefix}/bin/carina"`));
  assert.equal(run("sh", "-c", 'systemd-analyze verify --man=no "$0" 2>&1', unit), "");
  run("systemd-analyze", "security", "--offline=true", "--threshold=19", unit);
});

test("every package that the page bundles has its notice", () => {
  const notices = readFileSync(join(prefix, "share/doc/carina/copyright"), "utf8");
  const { dependencies } = JSON.parse(
    readFileSync(new URL("../../../package.json", import.meta.url)),
  );
  for (const name of Object.keys(dependencies)) assert.ok(notices.includes(`npm: ${name}`), name);
});

test("the shipped configuration starts a daemon, and health fails once that has stopped", async () => {
  const daemon = await Daemon.start([], {
    CARINA_CONFIG: join(prefix, "share/carina/carina.json"),
  });
  const health = () => carina(["health"], { CARINA_LISTEN: daemon.address });
  assert.deepEqual(JSON.parse((await health()).stdout), { status: "ok" });
  await daemon.stop();
  await assert.rejects(health(), /not ready/);
});
