// The shapes of protocol/openapi/chest.json.
import type { Point } from "../session/types";

export type Verdict = "open" | "accepted" | "rejected";

export interface Candidate {
  id: string;
  number: number;
  centre: Point;
  diameterMm: number;
  score: number;
  volumeMm3: number;
  meanHu: number;
  side: "right" | "left" | "none";
  status: Verdict;
  added: boolean;
  reviewer: string | null;
}

export interface LungFigures {
  volumeMl: number;
  meanHu: number;
  below950Percent: number;
}

export interface Findings {
  state: "ready";
  lungs: Record<"right" | "left" | "both", LungFigures>;
  candidates: Candidate[];
  vessels: boolean;
}

export type Chest =
  | Findings
  | { state: "pending" | "running" }
  | { state: "failed"; message: string };

export interface Turn {
  name: string | null;
  within: string | null;
  distanceMm: number;
  diameterMm: number;
  openings: number;
  clock: number;
  opening: Point;
  view: { position: Point; forward: Point; up: Point };
}

export interface Route {
  target: Point;
  lengthMm: number;
  remainingMm: number;
  narrowestMm: number;
  scope: { diameterMm: number; fits: boolean; reachMm: number; remainingMm: number };
  turns: Turn[];
  path: Point[];
}
