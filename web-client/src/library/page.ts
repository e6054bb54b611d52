import type { Account } from "../account/account";
import { menuButton } from "../account/menu";
import { go } from "../core/address";
import { api } from "../core/api";
import { button } from "../core/controls";
import { type Child, h } from "../core/dom";
import { formatName, t } from "../core/i18n";
import type { Scope } from "../core/scope";
import type { Study } from "../session/types";

export async function libraryPage(_scope: Scope, account: Account): Promise<Child[]> {
  const { studies } = await api<{ studies: Study[] }>("GET", "/studies");
  return [
    h(
      "header",
      { class: "bar" },
      h("h1", { class: "grow" }, t("Studies", "検査一覧")),
      menuButton(account),
    ),
    h(
      "main",
      { class: "page" },
      ...studies.map((study) =>
        button(`${formatName(study.patientName)} ${study.seriesDescription}`, () =>
          go({ study: study.id }),
        ),
      ),
    ),
  ];
}
