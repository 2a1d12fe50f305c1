// Requests to the server that sent this page.

const LOOK_MS = 5000;

/** Resolves to JSON, or to bytes for roads. Rejects with the server's own sentence. */
export async function ask(what, fields = {}) {
  const reply = await fetch(what.startsWith("/") ? what : `page/${what}`, { method: "POST", body: JSON.stringify(fields) }).catch(() => {
    throw new Error("the server does not answer");
  });
  if (!reply.ok) throw new Error((await reply.json().catch(() => ({}))).message ?? "the server is too busy");
  return what === "roads" ? reply.arrayBuffer() : reply.json();
}

/** Keeps `about` up to date, and calls `onNew` when the server has taken up another disc. */
export function watchDisc(about, onNew) {
  const look = async () => {
    const now = document.hidden ? about : await ask("about").catch(() => about);
    setTimeout(look, LOOK_MS);
    if (now.edition !== about.edition) onNew(Object.assign(about, now));
  };
  setTimeout(look, LOOK_MS);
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
