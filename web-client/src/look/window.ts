import { choice, type Range, section } from "../core/controls";
import { t } from "../core/i18n";
import type { Scope } from "../core/scope";
import type { Tool, Workbench } from "../viewer/workbench";

export const PRESET_NAMES: Record<string, string> = {
  lung: t("Lung", "肺野"),
  mediastinum: t("Mediastinum", "縦隔"),
  abdomen: t("Abdomen", "腹部"),
  bone: t("Bone", "骨"),
  brain: t("Brain", "脳"),
  vessels: t("Vessels", "血管"),
  scan: t("As scanned", "撮影時"),
  full: t("Full range", "全範囲"),
  skin: t("Skin", "皮膚"),
  mr: "MR",
  ultrasound: t("Ultrasound", "超音波"),
};

/** The values that are worth a slider: metal and padding would squeeze the tissues together. */
export function valueRange(bench: Workbench): Range {
  const { minimum, maximum, hounsfield } = bench.session.opened.scan;
  const [min, max] = hounsfield ? [-1024, 2000] : [minimum, maximum];
  return {
    min,
    max,
    step: hounsfield ? 4 : (max - min) / 500 || 1,
    format: (value) => bench.value(value),
  };
}

const WINDOW_TOOL: Tool = {
  id: "window",
  hint: () =>
    t(
      "Drag up for brighter, sideways for contrast.",
      "上下のドラッグで明るさ、左右でコントラストを調整します。",
    ),
  gesture: (_, gesture) => (gesture.kind === "drag" ? { ...gesture, kind: "window" } : gesture),
};

export function windowControls(scope: Scope, bench: Workbench): HTMLElement {
  const { session } = bench;
  const { windows } = session.opened.scan;
  const names = Object.keys(windows);
  const isShown = (name: string): boolean =>
    windows[name]?.level === session.settings.window.level &&
    windows[name]?.width === session.settings.window.width;
  const title = t("Window", "ウィンドウ");
  return section(
    title,
    choice<string>(
      scope,
      title,
      names.map((name) => [name, PRESET_NAMES[name] ?? name]),
      {
        get: () => names.find(isShown),
        set: (name: string | undefined) => session.set({ window: windows[name ?? ""] }),
      },
    ),
    bench.toolButton(scope, t("Adjust by dragging", "ドラッグで調整"), WINDOW_TOOL),
  );
}
