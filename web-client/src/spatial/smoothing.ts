// The 1€ filter (Casiez, Roussel and Vogel 2012): it smooths hard when still, where jitter shows,
// and hardly at all when moving, where lag does.

export class Smoother {
  private values?: number[];
  private speed = 0;
  private timeMs = 0;

  /** The cut-off is `stillHz` at rest, and rises by `hzPerSpeed` for each unit a second. */
  constructor(
    private readonly stillHz: number,
    private readonly hzPerSpeed: number,
  ) {}

  next(values: number[], timeMs: number): number[] {
    const seconds = Math.max(timeMs - this.timeMs, 1) / 1000;
    const before = seconds < 0.5 && this.values ? this.values : values;
    const share = (hz: number): number => 1 / (1 + 1 / (2 * Math.PI * hz * seconds));
    const moved = Math.max(...values.map((value, index) => Math.abs(value - (before[index] ?? 0))));
    this.speed += share(1) * (moved / seconds - this.speed);
    const taken = share(this.stillHz + this.hzPerSpeed * this.speed);
    this.timeMs = timeMs;
    this.values = values.map(
      (value, index) => (before[index] ?? 0) + taken * (value - (before[index] ?? 0)),
    );
    return this.values;
  }
}
