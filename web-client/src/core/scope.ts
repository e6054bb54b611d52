// The page's one way of staying up to date: change any state, call changed(), and every watcher
// that is still alive looks again before the next paint.
import { type Child, h, present } from "./dom";

const watchers = new Set<() => void>();
let scheduled = false;

export function changed(): void {
  if (scheduled) return;
  scheduled = true;
  queueMicrotask(() => {
    scheduled = false;
    for (const watcher of [...watchers]) if (watchers.has(watcher)) watcher();
  });
}

/** Calls `apply` after every change, for what cannot tell whether it is affected. */
export function onEveryChange(scope: Scope, apply: () => void): void {
  watchers.add(apply);
  scope.atEnd(() => watchers.delete(apply));
}

/** The lifetime of a page or a panel. */
export class Scope {
  private readonly controller = new AbortController();

  constructor(parent?: Scope) {
    parent?.signal.addEventListener("abort", () => this.end(), { signal: this.signal });
  }

  /** Aborted at the end; hand it to addEventListener and fetch. */
  get signal(): AbortSignal {
    return this.controller.signal;
  }

  end(): void {
    this.controller.abort();
  }

  atEnd(cleanup: () => void): void {
    if (this.signal.aborted) cleanup();
    else this.signal.addEventListener("abort", cleanup);
  }

  /** Calls `apply` now, and again whenever what `read` returns has changed (compared as JSON). */
  watch<T>(read: () => T, apply: (value: T) => void): void {
    let last: string | undefined | null = null;
    const check = (): void => {
      const value = read();
      const text = JSON.stringify(value);
      if (text === last) return;
      last = text;
      apply(value);
    };
    onEveryChange(this, check);
    check();
  }

  /** A text node that keeps itself current. */
  text(read: () => string): Text {
    const node = new Text();
    this.watch(read, (value) => {
      node.data = value;
    });
    return node;
  }

  /** Content that is built anew, in a scope of its own, whenever what `read` returns changes. */
  render<T>(read: () => T, build: (value: T, scope: Scope) => Child | Child[]): HTMLElement {
    const holder = h("div", { class: "contents" });
    let inner: Scope | undefined;
    this.watch(read, (value) => {
      inner?.end();
      inner = new Scope(this);
      holder.replaceChildren(...present([build(value, inner)].flat()));
    });
    return holder;
  }

  /** Content that exists only while `test` holds. */
  when(test: () => unknown, build: (scope: Scope) => Child | Child[]): HTMLElement {
    return this.render(
      () => !!test(),
      (shown, scope) => shown && build(scope),
    );
  }
}
