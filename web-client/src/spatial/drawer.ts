// Life size, stereo, AR, headsets and hands. All but the first two are fetched only when used.
import { type Binding, bind, button, choice, drawer, hint, row, toggle } from "../core/controls";
import { t } from "../core/i18n";
import { changed, Scope } from "../core/scope";
import type { Workbench } from "../viewer/workbench";
import { calibrate, mmPerCssPixel } from "./life-size";

type Start = (scope: Scope, bench: Workbench) => Promise<void>;

// These go on while other tabs are used, so they are kept with the study.
const running = new WeakMap<Workbench, Map<string, Scope>>();

function service(bench: Workbench, name: string, load: () => Promise<Start>): Binding<boolean> {
  const scopes = running.get(bench) ?? new Map<string, Scope>();
  running.set(bench, scopes);
  const set = async (on: boolean): Promise<void> => {
    scopes.get(name)?.end();
    if (!on) return;
    const scope = new Scope(bench.scope);
    scopes.set(name, scope);
    scope.atEnd(changed);
    try {
      await (await load())(scope, bench);
    } catch (error) {
      scope.end();
      throw error;
    }
  };
  return { get: () => scopes.get(name)?.signal.aborted === false, set };
}

export function spatialDrawer(scope: Scope, bench: Workbench): HTMLElement {
  const setLifeSize = (on: boolean): void => {
    bench.choices.lifeSize = on;
    if (on && !mmPerCssPixel()) calibrate();
  };
  const augmented = service(bench, "ar", async () => (await import("./augmented")).startAugmented);
  const headset = service(bench, "xr", async () => (await import("./headset")).startHeadset);
  return drawer(
    t("Life size, AR and no touch", "実寸・AR・非接触"),
    toggle(scope, t("Life size", "実寸表示"), {
      get: () => bench.choices.lifeSize,
      set: setLifeSize,
    }),
    choice(
      scope,
      t("Stereo", "立体視"),
      [
        ["none", t("Flat", "平面")],
        ["sideBySide", t("Side by side", "左右")],
        ["anaglyph", t("Red-cyan", "赤青")],
      ],
      bind(bench.choices, "stereo"),
    ),
    toggle(
      scope,
      t("Use my hands, without touch", "手で非接触操作"),
      service(bench, "hands", async () => (await import("./hands")).startHands),
    ),
    toggle(
      scope,
      t("Follow my head", "頭の位置に追従"),
      service(bench, "head", async () => (await import("./head")).startHead),
    ),
    row(
      button(t("AR", "AR"), () => augmented.set(true), { style: "primary" }),
      button(t("Headset", "ヘッドセット"), () => headset.set(true)),
      button(t("Marker", "マーカー"), async () => (await import("./marker")).saveMarker(), {
        icon: "download",
      }),
    ),
    hint(
      t(
        "The camera's video never leaves this device.",
        "カメラの映像がこの端末の外に送られることはありません。",
      ),
    ),
  );
}
