// Requests to the server that sent this page.

/** Resolves to JSON, or to bytes for roads. Rejects with the server's own sentence. */
export async function ask(what, fields = {}) {
  const reply = await fetch(what.startsWith("/") ? what : `page/${what}`, { method: "POST", body: JSON.stringify(fields) }).catch(() => {
    throw new Error("the server does not answer");
  });
  if (!reply.ok) throw new Error((await reply.json().catch(() => ({}))).message ?? "the server is too busy");
  return what === "roads" ? reply.arrayBuffer() : reply.json();
}

/** A function that runs a task, or if that is running, runs it once more afterwards. */
export function oneAtATime(task) {
  let isRunning = false;
  let isWanted = false;
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    try {
      while (isWanted) {
        isWanted = false;
        await task(() => isWanted);
      }
    } finally {
      isRunning = false;
    }
  };
}
