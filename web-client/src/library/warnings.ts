import type { Study } from "../session/types";

export function warningText(warning: Study["warnings"][number]): string {
  return warning.message;
}
