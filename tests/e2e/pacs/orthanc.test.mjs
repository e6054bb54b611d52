// The way of a study from a real PACS through the page and back, and other people's DICOMweb clients.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { launch, openPage, press } from "../support/browser.mjs";
import { Daemon, phantom, TOKEN, until } from "../support/daemon.mjs";
import { enterNamespace, Orthanc } from "./orthanc.mjs";

enterNamespace();

const NAME = `<b>Bold</b>^"O'Neil"`;
const RELAY_PORT = 8043;
let daemon, orthanc, browser, relay, scan;
let killAfterBytes = Infinity;

function study(kind, accession) {
  const { dicom } = phantom(kind);
  const paths = readdirSync(dicom).map((name) => join(dicom, name));
  execFileSync("dcmodify", [
    "-nb",
    "-m",
    `PatientName=${NAME}`,
    "-m",
    `AccessionNumber=${accession}`,
    ...paths,
  ]);
  const uid = /\[(.*)\]/.exec(execFileSync("dcmdump", ["+P", "StudyInstanceUID", paths[0]]))[1];
  return { uid, files: paths.map((path) => readFileSync(path)) };
}

async function archived(kind, accession) {
  const made = study(kind, accession);
  for (const file of made.files)
    made.id = (await orthanc.call("POST", "/instances", file)).ParentStudy;
  return made;
}

// It lets the test choose the moment at which Orthanc dies.
function startRelay() {
  return createServer((near) => {
    const far = connect(8042, "127.0.0.1");
    near.on("error", () => far.destroy()).pipe(far);
    far.on("error", () => near.destroy()).on("end", () => near.end());
    far.on("data", (bytes) => {
      killAfterBytes -= bytes.length;
      if (killAfterBytes > 0) return near.write(bytes);
      far.destroy();
      orthanc.kill().then(() => near.destroy());
    });
  }).listen(RELAY_PORT, "127.0.0.1");
}

const here = async ({ uid }) => (await daemon.api("GET", `/studies?studyUid=${uid}`)).studies;
const opened = (page) => page.locator(".pane").first().waitFor();
const look = (page, name) =>
  process.env.CARINA_TEST_SHOTS &&
  page.screenshot({ path: join(process.env.CARINA_TEST_SHOTS, `${name}.png`) });

before(async () => {
  const archive = { ...Orthanc.archive, url: `http://127.0.0.1:${RELAY_PORT}/dicom-web` };
  daemon = await Daemon.start([], {
    CARINA_ARCHIVES: JSON.stringify([archive]),
    CARINA_ARRIVALS_QUIET_SECONDS: "1",
  });
  orthanc = new Orthanc(daemon.url);
  relay = startRelay();
  [browser] = await Promise.all([launch(), orthanc.start()]);
  scan = await archived("orientation", "A1");
});
after(async () => {
  await browser.close();
  await daemon.stop();
  await orthanc.kill();
  relay.close();
});

test("find, lose the PACS in mid-transfer, try again, segment and send back", async () => {
  const page = await openPage(browser, daemon, `token=${TOKEN}`);
  await press(page, "Ward PACS");
  await page.getByLabel("Name", { exact: true }).fill("nobody");
  await press(page, "Search");
  await page.getByText("No study matches.").waitFor();
  await page.getByLabel("Name", { exact: true }).fill("o'neil");
  await press(page, "Search");
  assert.equal(await page.locator(".remote strong").textContent(), NAME.replace("^", " "));
  await page.getByText("Series", { exact: true }).tap();
  await page.locator(".remote .list li").waitFor();

  killAfterBytes = Buffer.concat(scan.files).length / 2;
  await press(page, "Retrieve and open");
  assert.match(await page.getByRole("alert").textContent(), /^Ward PACS broke off in mid-transfer/);
  await look(page, "pacs-broken");
  assert.deepEqual(await here(scan), []);
  killAfterBytes = Infinity;
  await orthanc.start();
  await press(page, "Try again");
  await opened(page);
  const [{ id, size }] = await here(scan);
  assert.equal(size[2], scan.files.length);

  const points = [
    [0, 0, 0],
    [3, 4, 0],
  ];
  await daemon.api("POST", `/studies/${id}/measurements`, { kind: "distance", points });
  await page.getByText("Share", { exact: true }).first().tap();
  await page.getByText("Send to PACS").tap();
  await page.getByRole("combobox", { name: "Mask" }).selectOption("bone");
  for (const what of ["this picture", "this mask", "the measurements"]) {
    const answered = page.waitForResponse(/\/send\//);
    await press(page, `Send ${what}`);
    assert.equal((await answered).status(), 200, what);
  }
  await look(page, "pacs-send");
  const series = await orthanc.call("GET", `/studies/${scan.id}/series`);
  assert.deepEqual(series.map((one) => one.MainDicomTags.Modality).sort(), [
    "CT",
    "OT",
    "SEG",
    "SR",
  ]);
  const seg = series.find((one) => one.MainDicomTags.Modality === "SEG");
  const tags = await orthanc.call("GET", `/instances/${seg.Instances[0]}/simplified-tags`);
  assert.deepEqual([tags.PatientName, tags.SegmentSequence[0].SegmentLabel], [NAME, "Bone"]);
  assert.deepEqual(page.faults, []);
  await page.context().close();
});

test("a launch signs in, fetches the study and opens it", async () => {
  const accession = "A'2/(x)";
  const ball = await archived("ball", accession);
  const user = { name: "ito", password: "a long password", role: "clinician" };
  await daemon.api("POST", "/users", user);
  const page = await openPage(browser, daemon, "");
  const invoke = (value) =>
    page.goto(
      `${daemon.url}/IHEInvokeImageDisplay?requestType=STUDY&accessionNumber=${encodeURIComponent(value)}`,
    );
  await invoke(accession);
  await page.getByLabel("User name").fill(user.name);
  await page.getByLabel("Password").fill(user.password);
  await press(page, "Sign in");
  await opened(page);
  assert.match(page.url(), new RegExp(`#study=${(await here(ball))[0].id}`));
  await invoke('<b>"#&+</b>');
  await page.getByText('No study was found for <b>"#&+</b>.').waitFor();
  assert.deepEqual(page.faults, []);
  await page.context().close();
});

test("Orthanc searches, reads and writes Carina", async () => {
  const cylinder = await archived("cylinder", "A3");
  const server = "/dicom-web/servers/carina";
  await orthanc.call("POST", `${server}/stow`, { Resources: [cylinder.id] });
  await until(async () => (await here(cylinder))[0]?.size[2] === cylinder.files.length);
  const found = await orthanc.call("POST", `${server}/get`, {
    Uri: "/studies",
    Arguments: { AccessionNumber: "A3" },
  });
  assert.deepEqual(
    found.map((one) => one["0020000D"].Value),
    [[cylinder.uid]],
  );
  await orthanc.call("DELETE", `/studies/${cylinder.id}`);
  await orthanc.call("POST", `${server}/retrieve`, { Resources: [{ Study: cylinder.uid }] });
  assert.equal(
    (await orthanc.call("GET", `/studies/${cylinder.id}/instances`)).length,
    cylinder.files.length,
  );
});

test("dicomweb-client searches, reads and writes Carina", async () => {
  const { uid, files } = study("beating", "A4");
  const page = await openPage(browser, daemon, "");
  const source = new URL(
    "../../../node_modules/dicomweb-client/build/dicomweb-client.js",
    import.meta.url,
  );
  await page.evaluate(readFileSync(source, "utf8"));
  const got = await page.evaluate(
    async ([token, studyInstanceUID, bytes]) => {
      const headers = { Authorization: `Bearer ${token}` };
      const client = new DICOMwebClient.api.DICOMwebClient({ url: "/dicom-web", headers });
      await client.storeInstances({ datasets: [Uint8Array.from(bytes).buffer] });
      const [study] = await client.searchForStudies({ queryParams: { AccessionNumber: "A4" } });
      const [found] = await client.searchForInstances({ studyInstanceUID });
      const names = {
        studyInstanceUID,
        seriesInstanceUID: found["0020000E"].Value[0],
        sopInstanceUID: found["00080018"].Value[0],
      };
      const [metadata] = await client.retrieveSeriesMetadata(names);
      const [frame] = await client.retrieveInstanceFrames({ ...names, frameNumbers: [1] });
      const [picture] = await client.retrieveInstanceRendered({
        ...names,
        mediaTypes: [{ mediaType: "image/png" }],
      });
      return {
        name: study["00100010"].Value[0].Alphabetic,
        none: await client.searchForStudies({ queryParams: { AccessionNumber: "none" } }),
        file: [...new Uint8Array(await client.retrieveInstance(names))],
        bytesPerPixel:
          frame.byteLength / metadata["00280010"].Value[0] / metadata["00280011"].Value[0],
        picture: new TextDecoder().decode(picture.slice(1, 4)),
      };
    },
    [TOKEN, uid, [...files[0]]],
  );
  assert.deepEqual(got, {
    name: NAME,
    none: [],
    file: [...files[0]],
    bytesPerPixel: 2,
    picture: "PNG",
  });
});
