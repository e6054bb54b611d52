import type { Panel } from "../viewer/workbench";

export const panel: Panel = () => [];
