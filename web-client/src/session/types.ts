// The shapes of docs/protocol.md.
import type { Colour } from "../core/controls";

/** Patient coordinates (LPS) in mm. */
export type Point = [x: number, y: number, z: number];

export type View =
  | "endoscope"
  | "outside"
  | "section"
  | "volume"
  | "model"
  | "axial"
  | "coronal"
  | "sagittal"
  | "oblique"
  | "curved"
  | "cross";

export type Role = "guest" | "viewer" | "clinician" | "administrator";

export interface Camera {
  position: Point;
  lookAt: Point;
  up: Point;
  fov: number;
  heightMm: number;
}

export interface Material {
  value: number;
  opacity: number;
  colour: Colour;
  gloss: number;
}

export interface Levels {
  level: number;
  width: number;
}

export interface Settings {
  task: "look" | "fly" | "plan" | "cut";
  mainView: View;
  window: Levels;
  focus: Point;
  slab: { mm: number; mode: "maximum" | "minimum" | "mean" };
  cut: {
    shape: "none" | "plane" | "box";
    centre: Point;
    normal: Point;
    up: Point;
    size: Point;
    keep: boolean;
    fullSlice: boolean;
  };
  rays: {
    style: "shaded" | "mip" | "isosurfaces";
    inside: boolean;
    points: Material[];
    isosurfaces: Material[];
  };
  solids: Material[];
  time: { playing: boolean; phase: number; speed: number };
  scope: { collides: boolean; guided: boolean; wall: "plain" | "values" | "translucent" };
  flight: {
    planned: boolean;
    from: Point;
    to: Point;
    playing: boolean;
    atMm: number;
    speed: number;
  };
  parallel: boolean;
  overlays: boolean;
  denoised: boolean;
}

export type Change = {
  [Key in keyof Settings]?: Settings[Key] extends unknown[]
    ? Settings[Key]
    : Partial<Settings[Key]>;
};

export interface CrossSection {
  areaMm2: number;
  diameterMm: number;
  minDiameterMm: number;
  maxDiameterMm: number;
  contour: Point[];
  stenosis?: { byArea: number; byDiameter: number; referenceMm: number };
}

export interface Tip {
  position: Point;
  direction: Point;
  inside: boolean;
  branch: string;
  region: string;
  diameterMm: number;
  wallStops: number;
  openings: { name: string; point: Point }[];
  section: CrossSection | null;
}

export type LumenState =
  | { state: "pending" | "failed"; message: string }
  | {
      state: "ready";
      kind: "airways" | "seeded";
      threshold: number | null;
      seed: Point | null;
      volumeMl: number;
      lengthMm: number;
      branches: number;
    };

export interface Participant {
  id: number;
  name: string;
  role: Role;
  following: boolean;
  asks: boolean;
}

export interface NamedPointer {
  id: number;
  name: string;
  point: Point;
}

export interface State {
  settings: Settings;
  lumen: LumenState;
  tip: Tip | null;
  path: { lengthMm: number; points: Point[] } | null;
  cutAuthor: string;
  replay: {
    recording: string;
    atMs: number;
    durationMs: number;
    pointers: NamedPointer[] | null;
  } | null;
  room: { driver: number | null; host: string; participants: Participant[]; recording: boolean };
  pointers: NamedPointer[];
}

/** For a guest who may not know the patient, every text that could name them is empty. */
export interface Study {
  id: string;
  patientName: string;
  patientId: string;
  birthDate: string;
  sex: string;
  accession: string;
  studyDate: string;
  studyDescription: string;
  seriesDescription: string;
  studyUid: string;
  seriesUid: string;
  modality: string;
  size: [number, number, number];
  spacing: Point | null;
  phases: number;
  identityHidden: boolean;
  warnings: { code: string; message: string }[];
}

export interface Scan {
  calibrated: boolean;
  oriented: boolean;
  hounsfield: boolean;
  minimum: number;
  maximum: number;
  phases: number;
  phaseMs: number;
  centre: Point;
  extentMm: Point;
  histogram: number[];
  windows: Record<string, Levels>;
  transfers: Record<string, Material[]>;
}

export interface Opened {
  room: string;
  you: number;
  study: Study;
  scan: Scan;
}

export interface FrameHeader {
  frame: number;
  seq: number;
  view: View;
  width: number;
  height: number;
  format: "png" | "jpeg";
  exact: boolean;
  refined: boolean;
  denoised?: boolean;
  camera?: Camera;
  /** With stereo or a pose: the cameras that it was drawn with, the left one first. */
  eyes?: Camera[];
  letters?: Record<"left" | "right" | "top" | "bottom", string>;
  /** For the curved view: how far along the path its top and bottom edges lie. */
  pathMm?: [number, number];
}

export type Stereo = "none" | "sideBySide" | "anaglyph";

export interface ViewRequest {
  view: View;
  width: number;
  height: number;
  mmPerPixel?: number;
  stereo?: Stereo;
  transparent?: boolean;
}

export interface Gesture {
  kind:
    | "drag"
    | "pan"
    | "pinch"
    | "twist"
    | "step"
    | "tap"
    | "look"
    | "jump"
    | "turnRound"
    | "reset"
    | "window"
    | "cutMove"
    | "cutTurn"
    | "objectMove"
    | "objectTurn";
  x?: number;
  y?: number;
  dx?: number;
  dy?: number;
  amount?: number;
}

export interface Picked {
  /** Where it is shown. */
  point: Point;
  /** Where that is in the scan, before any fragment was moved. */
  original: Point;
  normal: Point;
  value: number | null;
  kind: "slice" | "surface" | "cutFace" | "volume";
  layer: string | null;
  item: number;
}

export interface Job {
  id: string;
  kind: string;
  state: "queued" | "running" | "done" | "failed" | "cancelled";
  progress: number;
  stage: string;
}
