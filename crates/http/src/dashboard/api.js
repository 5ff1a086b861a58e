// Talks to the server: requests, and streams of events.

import { byId, say } from "./page.js";

const RETRY_MS = 1000;

export const sessionPath = (id) => `/v1/sessions/${encodeURIComponent(id)}`;
/** Leaves out what is empty. */
export const query = (fields) => new URLSearchParams(Object.entries(fields).filter(([, value]) => value));
export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const content = (response) =>
  response.headers.get("content-type")?.includes("json") ? response.json() : response.text();

/** `randomUUID` exists only on pages that are served over HTTPS or from this machine. */
const randomKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

/** Throws a refusal, with its `status` and `code`. */
export async function request(method, path, body, signal) {
  const headers = sessionStorage.apiKey ? { Authorization: `Bearer ${sessionStorage.apiKey}` } : {};
  // A browser or a proxy may send a request again by itself.
  if (method !== "GET") headers["Idempotency-Key"] = randomKey();
  const options = { method, headers, signal, body: body instanceof FormData ? body : JSON.stringify(body) };
  const response = await fetch(path, options).catch(() => Promise.reject(new Error("The server is not answering.")));
  byId("key").hidden = response.status !== 401;
  if (response.ok) return response;
  const { detail, code } = await content(response);
  throw Object.assign(new Error(detail ?? `The server answered ${response.status}.`), {
    status: response.status,
    code,
  });
}

export const api = async (method, path, body) => content(await request(method, path, body));

/** Says why the page is out of date, or with no error that it is not. */
export function showTrouble(error) {
  const aboutKey = sessionStorage.apiKey ? "The server does not accept this key." : "";
  say("offline", error ? (error.status === 401 ? aboutKey : `This page is out of date. ${error.message}`) : "");
  document.body.classList.toggle("stale", Boolean(error));
}

/** Reads with `fetch`, since an `EventSource` would need the key in its address. */
async function* events(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (;;) {
    const { value, done } = await reader.read().catch(() => ({ done: true }));
    if (done) return;
    const lines = (unfinished + value).split("\n");
    unfinished = lines.pop();
    // Each event holds the whole page, so a slow reader skips to the latest.
    const latest = lines.findLast((line) => line.startsWith("data:"));
    if (latest) yield JSON.parse(latest.slice("data:".length));
  }
}

/** Gives `show` a page of the overview now and after each change, reconnecting until `signal` aborts. */
export async function follow(selection, signal, show) {
  while (!signal.aborted) {
    try {
      for await (const page of events(
        await request("GET", `/v1/overview/events?${query(selection)}`, undefined, signal),
      )) {
        // A session that is rewound or deleted while it is read has another event coming.
        if (!signal.aborted)
          await Promise.resolve(show(page)).catch(
            (error) => [404, 409].includes(error.status) || Promise.reject(error),
          );
        showTrouble(null);
      }
    } catch (error) {
      if (signal.aborted) return;
      showTrouble(error);
      if (error.status === 401) return;
    }
    await pause(RETRY_MS);
  }
}
