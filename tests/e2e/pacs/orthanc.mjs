// A real Orthanc. It listens on every address whatever it is told, so it may only be started in a
// network namespace that has loopback alone.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { networkInterfaces } from "node:os";
import { join } from "node:path";
import { scratch, TOKEN, until } from "../support/daemon.mjs";

const PORT = 8042;
const PATH = `${process.env.PATH}:/usr/sbin`;

/** Runs this script again in such a namespace, and returns only there. */
export function enterNamespace() {
  if (!process.env.CARINA_TEST_NAMESPACE) {
    const again = ["--map-root-user", "--net", ...process.argv];
    const env = { ...process.env, PATH, CARINA_TEST_NAMESPACE: "1" };
    process.exit(spawnSync("unshare", again, { stdio: "inherit", env }).status ?? 1);
  }
  if (Object.keys(networkInterfaces()).length)
    throw new Error("This is no fresh network namespace.");
  execFileSync("ip", ["link", "set", "lo", "up"]);
}

export class Orthanc {
  static archive = {
    name: "Ward PACS",
    url: `http://127.0.0.1:${PORT}/dicom-web`,
    user: "carina",
    password: "secret",
    attempts: 1,
  };

  constructor(carinaUrl) {
    const folder = scratch();
    this.config = join(folder, "orthanc.json");
    const carina = {
      Url: `${carinaUrl}/dicom-web/`,
      HttpHeaders: { Authorization: `Bearer ${TOKEN}` },
    };
    const settings = {
      HttpPort: PORT,
      DicomServerEnabled: false,
      StorageDirectory: folder,
      IndexDirectory: folder,
      SyncStorageArea: false,
      DefaultEncoding: "Utf8",
      AuthenticationEnabled: true,
      RegisteredUsers: { carina: "secret" },
      Plugins: ["/usr/share/orthanc/plugins/libOrthancDicomWeb.so"],
      DicomWeb: { Enable: true, Root: "/dicom-web/", Servers: { carina } },
    };
    writeFileSync(this.config, JSON.stringify(settings));
    process.on("exit", () => this.child?.kill("SIGKILL"));
  }

  async start() {
    this.child = spawn("Orthanc", [this.config], { stdio: "ignore" });
    this.exited = once(this.child, "close");
    await until(() => this.call("GET", "/system").catch(() => false));
  }

  async kill() {
    this.child.kill("SIGKILL");
    await this.exited;
  }

  async call(method, path, body) {
    const response = await fetch(`http://127.0.0.1:${PORT}${path}`, {
      method,
      headers: { Authorization: `Basic ${btoa("carina:secret")}` },
      body: body?.constructor === Object ? JSON.stringify(body) : body,
    });
    if (!response.ok) throw new Error(`Orthanc: ${response.status} ${await response.text()}`);
    return response.json();
  }
}
