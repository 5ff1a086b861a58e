// What every part of the page shares: the API, the key, and building elements from plain text.

export const byId = (id) => document.getElementById(id);

export function number(value) {
  if (value && Math.abs(value) < 1e-4) return value.toExponential(1);
  return value.toLocaleString("en", Math.abs(value) < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 });
}

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Leaves unchanged text alone, so that a selection survives a refresh. */
export function say(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
  byId(id).hidden = !text;
}

export async function api(method, path, body) {
  const headers = sessionStorage.apiKey ? { Authorization: `Bearer ${sessionStorage.apiKey}` } : {};
  const response = await fetch(path, { method, headers, body: body instanceof FormData ? body : JSON.stringify(body) });
  byId("key").hidden = response.status !== 401;
  const answer = await (response.headers.get("content-type")?.includes("json") ? response.json() : response.text());
  if (response.ok) return answer;
  throw Object.assign(new Error(answer.detail ?? `The server answered ${response.status}.`), { status: response.status });
}

/** Runs `action` on an event, showing whatever goes wrong. */
export function on(id, type, action) {
  byId(id).addEventListener(type, async (event) => {
    event.preventDefault();
    say("error", "");
    try {
      await action(type === "submit" ? Object.fromEntries(new FormData(event.target)) : event);
    } catch (error) {
      say("error", error.message);
    }
  });
}
