// The study's surgical plan as the server tells it, and what this device has selected in it.
import { api } from "../core/api";
import type { Colour } from "../core/controls";
import { t } from "../core/i18n";
import { changed, type Scope } from "../core/scope";
import type { Point } from "../session/types";
import type { Workbench } from "../viewer/workbench";

export interface Fragment {
  id: number;
  name: string;
  colour: Colour;
  hidden: boolean;
  moved: boolean;
  centre: Point;
  volumeMm3: number;
}

export interface Landmark {
  id: number;
  name: string;
  point: Point;
}

export interface Gauge {
  id: number;
  landmarks: number[];
  value: number;
  unit: "mm" | "deg";
}

export interface Plan {
  fragments: Fragment[];
  landmarks: Landmark[];
  measurements: Gauge[];
  removedMm3: number;
  lastId: number;
  canUndo: boolean;
  canRedo: boolean;
  /** Why a saved step no longer applies. */
  problem?: string | null;
}

const NO_PLAN: Plan = {
  fragments: [],
  landmarks: [],
  measurements: [],
  removedMm3: 0,
  lastId: 0,
  canUndo: false,
  canRedo: false,
};

export const millilitres = (mm3: number): string => `${(mm3 / 1000).toFixed(mm3 < 1e4 ? 2 : 1)} ml`;

export class Theatre {
  selectedId = 0;
  /** Whether the tools leave the other fragments alone. */
  onlySelected = false;

  private readonly resource: { value?: Plan };

  constructor(
    scope: Scope,
    readonly bench: Workbench,
  ) {
    this.resource = bench.session.resource<Plan>(scope, "surgery", "/surgery");
  }

  get loaded(): boolean {
    return !!this.resource.value;
  }

  get plan(): Plan {
    return this.resource.value ?? NO_PLAN;
  }

  get selected(): Fragment | undefined {
    const { fragments } = this.plan;
    return fragments.find(({ id }) => id === this.selectedId) ?? fragments[0];
  }

  /** What a drill, burr or saw works on: a fragment's id, or 0 for all that are shown. */
  get target(): number {
    return this.onlySelected ? (this.selected?.id ?? 0) : 0;
  }

  /** Fragments of one object share its name, so the id tells them apart. */
  title({ id, name }: Fragment): string {
    return `${name || t("Fragment", "骨片")} ${id}`;
  }

  async post(path: "operations" | "undo" | "redo", body?: object): Promise<Plan> {
    const plan = await api<Plan>("POST", `${this.bench.session.path}/surgery/${path}`, body);
    this.resource.value = plan;
    changed();
    return plan;
  }

  /** Selects the fragment that the operation makes, if it makes one. */
  async operate(operation: { op: string; [field: string]: unknown }): Promise<Plan> {
    const before = this.plan.lastId;
    const plan = await this.post("operations", operation);
    this.selectedId = plan.fragments.find(({ id }) => id > before)?.id ?? this.selectedId;
    return plan;
  }
}
