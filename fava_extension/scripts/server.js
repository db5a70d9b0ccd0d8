// Calls to the extension's endpoints. The server renders all that is shown.

/**
 * Ask an endpoint, with the page's query or another. With a body, it is a POST.
 * The answer's `state` tells which contents of the ledger's files it is about.
 */
export async function ask(name, body, query = location.search) {
  const options = body && {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  };
  const response = await fetch(new URL(`${name}${query}`, location.href), options);
  if (!response.ok) {
    throw new Error(response.statusText);
  }
  return { ...(await response.json()), state: response.headers.get("Lazyalloc-State") };
}

/** Runs a task on demand, but never twice at once: calls that come meanwhile make one more run. */
export function oneAtATime(task) {
  let running = false;
  let again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    while (again) {
      again = false;
      await task().catch(() => {});
    }
    running = false;
  };
}
