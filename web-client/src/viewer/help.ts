import { button } from "../core/controls";
import { h } from "../core/dom";
import { t } from "../core/i18n";
import { dialog } from "../core/notices";
import type { Scope } from "../core/scope";

const SEEN = "carina.hints-seen";

const GESTURES = [
  ["", t("Endoscope", "内視鏡"), t("3D", "3D"), t("Slices", "断面")],
  [
    t("Drag, arrows", "ドラッグ・矢印"),
    t("Look around", "見回す"),
    t("Turn", "回転"),
    t("Scroll", "スライス送り"),
  ],
  [
    t("Tap, Enter", "タップ・Enter"),
    t("Go there", "そこへ進む"),
    t("Set the crosshair", "十字線を移動"),
    t("Set the crosshair", "十字線を移動"),
  ],
  [t("Hold", "長押し"), t("Fly forward", "前進"), "", ""],
  [
    t("Pinch, + and -", "ピンチ・+ -"),
    t("Forward, back", "前進・後退"),
    t("Zoom", "拡大縮小"),
    t("Zoom", "拡大縮小"),
  ],
  [
    t("Two fingers, Shift", "2本指・Shift"),
    t("Slide, roll", "平行移動・回転"),
    t("Pan, roll", "平行移動・回転"),
    t("Pan", "平行移動"),
  ],
  [
    t("Wheel, W and S", "ホイール・W S"),
    t("Forward, back", "前進・後退"),
    t("Zoom", "拡大縮小"),
    t("Next slice", "次のスライス"),
  ],
  [t("Right button", "右ボタン"), "", "", t("Window", "ウィンドウ調整")],
];

export function showHelp(): void {
  const line = (cells: string[], index: number): HTMLElement =>
    h(
      "tr",
      {},
      ...cells.map((cell, column) => h(cell && !(index && column) ? "th" : "td", {}, cell)),
    );
  dialog(
    t("Gestures and keys", "ジェスチャーとキー操作"),
    h("table", {}, ...GESTURES.map(line)),
  ).classList.add("wide");
}

/** A hint over the views, until it has been dismissed once on this device. */
export function offerHelp(scope: Scope): HTMLElement {
  return scope.when(
    () => !localStorage.getItem(SEEN),
    () =>
      h(
        "div",
        { class: "banner" },
        h(
          "span",
          {},
          t(
            "Drag to look, pinch to move closer, tap to go there. Hold the endoscope to fly.",
            "ドラッグで見回し、ピンチで接近、タップで移動。内視鏡は長押しで前進します。",
          ),
        ),
        button(t("Got it", "了解"), () => localStorage.setItem(SEEN, "1")),
      ),
  );
}
