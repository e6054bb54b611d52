import { mayAnnotate } from "../account/account";
import { api } from "../core/api";
import { button, enabledWhen, hint, row, section } from "../core/controls";
import { h } from "../core/dom";
import { t } from "../core/i18n";
import { askText } from "../core/notices";
import type { Scope } from "../core/scope";
import type { Point } from "../session/types";
import type { Panel, Tool, Workbench } from "../viewer/workbench";
import type { Pane } from "../views/pane";
import type { Place } from "../views/touch";
import {
  KINDS,
  type Kind,
  MEASURE_COLOUR,
  type Measurement,
  measurementsOf,
  SLICE_REACH_MM,
  valueText,
} from "./measurements";

const GRAB_PX = 26;
const NOTE_LETTERS = 160;
const NEEDS_LUMEN: Kind[] = ["centreline", "wall", "volume"];

function measuringTool(scope: Scope, bench: Workbench, kind: Kind): Tool {
  const { points: wanted, how } = KINDS[kind];
  let points: Point[] = [];
  bench.draw(scope, (painter) => {
    for (const point of points)
      if (painter.reaches(point, SLICE_REACH_MM)) painter.ring(point, MEASURE_COLOUR, 4, true);
  });
  return {
    id: `measure-${kind}`,
    hint: () => (wanted > 1 ? `${how} (${points.length + 1}/${wanted})` : how),
    tap: async ({ original }) => {
      points.push(original);
      if (points.length < wanted) return;
      const taken = points;
      bench.use();
      const label = kind === "note" ? await askText(KINDS.note.name, "", NOTE_LETTERS) : "";
      if (kind !== "note" || label)
        await api("POST", `${bench.session.path}/measurements`, { kind, points: taken, label });
    },
    end: () => {
      points = [];
    },
  };
}

function movingTool(bench: Workbench): Tool {
  const grabbed = ({ painter }: Pane, { x, y }: Place): [Measurement, number] | undefined => {
    let best: [Measurement, number] | undefined;
    let nearest = GRAB_PX;
    for (const measurement of measurementsOf(bench)) {
      measurement.points.forEach((point, index) => {
        const pixel = painter?.reaches(point, SLICE_REACH_MM) && painter.project(point);
        const away =
          pixel && painter
            ? Math.hypot(pixel[0] - x * painter.width, pixel[1] - y * painter.height)
            : Infinity;
        if (away < nearest) [best, nearest] = [[measurement, index], away];
      });
    }
    return best;
  };
  return {
    id: "measure-move",
    hint: () =>
      t("Drag a measurement's point to its new place.", "計測点を新しい位置へドラッグします。"),
    claims: (pane, place) => !!grabbed(pane, place),
    stroke: async (pane, trail) => {
      const [first, last] = [trail[0], trail[trail.length - 1]];
      const held = first && grabbed(pane, first);
      const picked = last && (await bench.session.pick(pane.view, last.x, last.y));
      if (!held || !picked) return;
      const points = held[0].points.map((point, index) =>
        index === held[1] ? picked.original : point,
      );
      await api("PATCH", `${bench.session.path}/measurements/${held[0].id}`, { points });
    },
  };
}

function entry(bench: Workbench, measurement: Measurement): HTMLElement {
  const { session } = bench;
  const path = `${session.path}/measurements/${measurement.id}`;
  const rename = async (): Promise<void> => {
    const label = await askText(t("Label", "ラベル"), measurement.label, NOTE_LETTERS);
    if (label !== undefined) await api("PATCH", path, { label });
  };
  const editable = mayAnnotate(bench.account);
  return h(
    "li",
    {},
    h(
      "button",
      { class: "entry grow quiet", onclick: () => session.set({ focus: measurement.points[0] }) },
      h("b", {}, valueText(measurement)),
      h("span", {}, measurement.label || KINDS[measurement.kind].name),
      h("span", { class: "hint" }, measurement.author),
    ),
    editable &&
      button(t("Rename", "名前を変更"), rename, { icon: "edit", bare: true, style: "quiet" }),
    editable &&
      button(t("Delete", "削除"), () => api("DELETE", path), {
        icon: "trash",
        bare: true,
        style: "quiet",
      }),
  );
}

export const measurePanel: Panel = (scope, bench) => {
  const { session } = bench;
  const { calibrated } = session.opened.scan;
  const usable = (kind: Kind): unknown =>
    kind === "note" || (calibrated && (!NEEDS_LUMEN.includes(kind) || session.state.tip));
  const tools = (Object.keys(KINDS) as Kind[]).map((kind) =>
    enabledWhen(
      scope,
      () => usable(kind),
      bench.toolButton(scope, KINDS[kind].name, measuringTool(scope, bench, kind)),
    ),
  );
  return [
    !calibrated &&
      hint(
        t(
          "This scan has no known spacing, so nothing can be measured.",
          "画素間隔が不明なため計測できません。",
        ),
      ),
    mayAnnotate(bench.account) &&
      section(
        t("Measure in any view", "どのビューでも計測できます"),
        row(...tools, bench.toolButton(scope, t("Move a point", "点を移動"), movingTool(bench))),
      ),
    section(
      t("Saved with the study", "検査に保存済み"),
      scope.render(
        () => measurementsOf(bench),
        (all) =>
          all.length
            ? h("ul", { class: "list" }, ...all.map((measurement) => entry(bench, measurement)))
            : hint(t("Nothing yet.", "まだありません。")),
      ),
    ),
  ];
};
