// Masks and meshes from other programs, kept beside a study and shown in its views.
import { api } from "../core/api";
import { button, type Colour, cssColour, hint } from "../core/controls";
import { h } from "../core/dom";
import { t } from "../core/i18n";
import { attempt, dialog } from "../core/notices";
import { changed, Scope } from "../core/scope";
import type { Study } from "../session/types";
import { pickButton } from "./files";
import { importList, startImport, whenImported } from "./imports";

interface Attachment {
  id: string;
  name: string;
  kind: "mask" | "mesh";
  colour: Colour;
}

function attachmentRow({ name, kind, colour }: Attachment, remove: () => unknown): HTMLElement {
  const swatch = h("span", { class: "swatch" });
  swatch.style.background = cssColour(colour);
  return h(
    "li",
    {},
    swatch,
    h("span", { class: "grow" }, name),
    hint(kind === "mask" ? t("Mask", "マスク") : t("Mesh", "メッシュ")),
    button(t("Remove", "取り除く"), remove, { icon: "trash", bare: true, style: "quiet" }),
  );
}

export async function attachmentsDialog(study: Study): Promise<void> {
  const path = `/studies/${study.id}/attachments`;
  let attachments: Attachment[] = [];
  const load = async (): Promise<void> => {
    ({ attachments } = await api<{ attachments: Attachment[] }>("GET", path));
    changed();
  };
  await load();
  const scope = new Scope();
  whenImported(scope, () => attempt(load));
  const row = (attachment: Attachment): HTMLElement =>
    attachmentRow(attachment, () => api("DELETE", `${path}/${attachment.id}`).then(load));
  dialog(
    t("Masks and meshes", "マスクとメッシュ"),
    hint(
      t(
        "Masks as NIfTI, NRRD or MetaImage and meshes as STL, OBJ or PLY, in the scan's patient coordinates, show in this study's views.",
        "検査と同じ患者座標のマスク（NIfTI・NRRD・MetaImage）とメッシュ（STL・OBJ・PLY）を、この検査に重ねて表示します。",
      ),
    ),
    scope.render(
      () => attachments,
      (all) => h("ul", { class: "list" }, ...all.map(row)),
    ),
    importList(scope, study.id),
    pickButton(t("Add files", "ファイルを追加"), false, (files) => startImport(files, study.id)),
  ).addEventListener("close", () => scope.end());
}
