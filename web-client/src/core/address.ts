// Where the page is, kept after the # so that it reaches no server log:
// #study=ID&room=ID, #page=admin, and on arrival #token=... or #guest=...

export function address(): URLSearchParams {
  return new URLSearchParams(location.hash.slice(1));
}

export function go(place: Record<string, string> = {}): void {
  location.hash = new URLSearchParams(place).toString();
}

/** Changes the address without leaving the page or adding to its history. */
export function amendAddress(changes: Record<string, string | undefined>): void {
  const place = address();
  for (const [key, value] of Object.entries(changes)) {
    if (value === undefined) place.delete(key);
    else place.set(key, value);
  }
  history.replaceState(null, "", `#${place}`);
}
