// Getting files from the user: by a picker, or by dropping files and whole folders.
import { button } from "../core/controls";
import { h } from "../core/dom";
import { t } from "../core/i18n";
import { attempt } from "../core/notices";
import type { Scope } from "../core/scope";

export interface NamedFile {
  /** With its folders, so that a failure can be traced and a header finds its data file. */
  path: string;
  file: File;
}

type Receiver = (files: NamedFile[]) => unknown;

export function pickButton(label: string, folder: boolean, receive: Receiver): HTMLElement {
  const onchange = (): void => {
    const files = [...(input.files ?? [])].map((file) => ({
      path: file.webkitRelativePath || file.name,
      file,
    }));
    input.value = "";
    if (files.length) void attempt(() => receive(files));
  };
  const input = h("input", {
    type: "file",
    multiple: true,
    webkitdirectory: folder,
    hidden: true,
    onchange,
  });
  return h(
    "div",
    { class: "contents" },
    input,
    button(label, () => input.click(), folder ? {} : { icon: "upload" }),
  );
}

async function collect(entry: FileSystemEntry, files: NamedFile[]): Promise<void> {
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) =>
      (entry as FileSystemFileEntry).file(resolve, reject),
    );
    files.push({ path: entry.fullPath.slice(1), file });
    return;
  }
  // A folder is read in batches, and ends with an empty one.
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) =>
      reader.readEntries(resolve, reject),
    );
    if (!batch.length) return;
    await Promise.all(batch.map((child) => collect(child, files)));
  }
}

async function droppedFiles(transfer: DataTransfer): Promise<NamedFile[]> {
  const files: NamedFile[] = [];
  // The items are gone after the first await, so all are taken up at once.
  const reading = [...transfer.items].map((item) => {
    const entry = item.webkitGetAsEntry();
    const file = entry ? null : item.getAsFile();
    if (file) files.push({ path: file.name, file });
    return entry && collect(entry, files);
  });
  await Promise.all(reading);
  return files;
}

/** Makes the whole window a target, and returns the veil that says so. */
export function acceptDrops(scope: Scope, receive: Receiver): HTMLElement {
  const veil = h(
    "div",
    { class: "drop-veil", hidden: true },
    t("Drop to import", "ドロップして取り込む"),
  );
  const listen = (
    name: "dragover" | "dragleave" | "drop",
    act: (transfer: DataTransfer, event: DragEvent) => void,
  ): void => {
    const handle = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      act(event.dataTransfer, event);
    };
    addEventListener(name, handle, { signal: scope.signal });
  };
  listen("dragover", () => veil.removeAttribute("hidden"));
  listen("dragleave", (_, event) => veil.toggleAttribute("hidden", !event.relatedTarget));
  listen("drop", (transfer) => {
    veil.hidden = true;
    // Over a dialog the files were meant for something else.
    if (!document.querySelector("dialog[open]"))
      void attempt(async () => receive(await droppedFiles(transfer)));
  });
  return veil;
}
