// Bundles the page into the folder given, with a gzipped twin of each file that gains from it.
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";

const here = fileURLToPath(new URL(".", import.meta.url));
const folder = process.argv[2];
const assets = join(folder, "assets");

rmSync(folder, { recursive: true, force: true });
await build({
  entryPoints: {
    main: join(here, "src/main.ts"),
    "hands/frame": join(here, "src/spatial/hand-frame.ts"),
  },
  outdir: assets,
  bundle: true,
  splitting: true,
  minify: true,
  format: "esm",
  charset: "utf8",
  target: ["es2020", "safari15"],
  logLevel: "warning",
});
// The hand model is served as its package has it, without the larger of its two networks.
cpSync(join(here, "../node_modules/@mediapipe/hands"), join(assets, "hands"), {
  recursive: true,
  filter: (path) => !/(_full\.tflite|\.md|\.json|\.ts)$/.test(path),
});
cpSync(join(here, "public"), folder, { recursive: true });
for (const name of readdirSync(assets).filter((file) => /\.(js|css|svg)$/.test(file))) {
  writeFileSync(join(assets, `${name}.gz`), gzipSync(readFileSync(join(assets, name))));
}
