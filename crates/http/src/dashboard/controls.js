// What can be done to a session. Whatever cannot be undone is confirmed first.

import { drawAccountControls } from "./account.js";
import { api, sessionPath } from "./api.js";
import { byId, clearErrors, confirmed, fraction, listed, on, prose, say } from "./page.js";
import { basisPoints, count, counted, when } from "./text.js";

export const FEED_INTERVAL_MS = 250;
const DELIVERIES_MS = 3000;
const fieldsOf = (id) => byId(id).elements;
/** The session as last drawn. */
let session = null;
/** Undefined until it has been asked for, and null if there is none. */
let webhook;

const change = (method, route, body) => api(method, sessionPath(session.id) + route, body);

/** A context would make a price session forget its prices, and take the next real bar for a new base. */
function stepKind() {
  if (session.account) return "prices";
  return session.arms || session.rounds > 0 ? "context" : fieldsOf("step").kind.value;
}

/** Its capitals must be filled in, so that pasting it teaches a live session nothing. */
function curlLine() {
  const key = sessionStorage.apiKey ? ' -H "Authorization: Bearer $SBETC_API_KEY"' : "";
  const line = (route, body) =>
    `curl${key} ${location.origin}/v1/sessions/${session.id}/${route} -d '${body.replaceAll("'", "'\\''")}'`;
  if (session.feed) return line("advance", '{"rounds": 1}');
  if (stepKind() === "prices")
    return line("bars", `{"asset": ${JSON.stringify(session.assets[0])}, "time": "TIME", "close": PRICE}`);
  const context = Array(session.assets?.length ?? session.context_dim)
    .fill(session.arms ? "VALUE" : "RETURN")
    .join(", ");
  return line(
    "steps",
    `{"round": ${session.signal.round}, "context": [${context}]${session.arms ? ', "reward": REWARD' : ""}}`,
  );
}

function drawStep() {
  const isPrices = stepKind() === "prices";
  byId("step-kind").hidden = Boolean(session.account || session.arms || session.rounds);
  say("values-label", session.arms ? "Context, with commas" : `${isPrices ? "Closes" : "Log returns"}, with commas`);
  fieldsOf("step").values.placeholder = session.assets?.join(", ") ?? counted(session.context_dim, "value");
  byId("reward").hidden = !session.arms;
  say("curl", curlLine());
}

function drawWebhook() {
  const { url, is_disabled, last_delivery, last_error, next_attempt } = webhook ?? {};
  say("webhook-state", webhook ? (is_disabled ? "disabled" : next_attempt ? "failing" : "on") : "off");
  byId("webhook-state").classList.toggle("warn", Boolean(is_disabled || next_attempt));
  const status = [
    url && `It posts to ${url}.`,
    is_disabled && "Deliveries have stopped: save it again to resume.",
    last_delivery && `Round ${count(last_delivery.round)} was delivered at ${when(last_delivery.time)} UTC.`,
    last_error && `It last failed at ${when(last_error.time)} UTC: ${last_error.detail}.`,
    next_attempt && `It tries again at ${when(next_attempt)} UTC.`,
  ];
  byId("webhook-status").replaceChildren(...prose(status.filter(Boolean).join(" ")));
  byId("remove-webhook").hidden = !webhook;
}

async function readWebhook() {
  const { id } = session;
  const read = await change("GET", "/webhook").catch((error) =>
    [403, 404].includes(error.status) ? null : Promise.reject(error),
  );
  if (session?.id !== id) return;
  webhook = read;
  drawWebhook();
}

export function resetControls() {
  [session, webhook] = [null, undefined];
  for (const form of byId("controls").querySelectorAll("form")) form.reset();
  for (const panel of byId("controls").querySelectorAll("details")) panel.open = false;
  clearErrors(byId("session"));
  byId("new-inbox").hidden = true;
}

export async function drawControls(latest) {
  session = latest;
  byId("feed").hidden = !session.feed;
  byId("by-hand").hidden = Boolean(session.feed);
  byId("inbox").hidden = Boolean(session.feed || session.arms);
  say("pace", session.running_interval_ms ? "Pause" : "Run");
  byId("pausing").hidden = Boolean(session.arms);
  say("pause-trading", session.paused ? "Resume trading" : "Pause trading");
  say("inbox-state", session.has_inbox ? "on" : "off");
  say("open-inbox", session.has_inbox ? "Replace the inbox" : "Make an inbox");
  byId("close-inbox").hidden = !session.has_inbox;
  fieldsOf("terms").cost.placeholder = session.account ? basisPoints(session.cost) : session.cost;
  fieldsOf("history").keep_rounds.placeholder = session.keep_rounds ?? "the server's default";
  drawAccountControls(session);
  fieldsOf("rewind").to_round.placeholder = Math.max(0, session.rounds - 1);
  drawStep();
  if (webhook !== null) await readWebhook();
}

on("advance", "click", () => change("POST", "/advance", {}));
on("pace", "click", async () =>
  drawControls(await change("PUT", "/feed", { interval_ms: session.running_interval_ms ? null : FEED_INTERVAL_MS })),
);
on("pause-trading", "click", async () => {
  if (session.paused || (await confirmed(`Advise ${session.id} to sell everything?`, "Pause trading")))
    await change("PATCH", "", { paused: !session.paused });
});
on("terms", "submit", async ({ cost }) => {
  await change("PATCH", "", { cost: fraction(cost) });
  byId("terms").reset();
});
on("history", "submit", async ({ keep_rounds }) => {
  const kept = keep_rounds ? Number(keep_rounds) : null;
  const question = kept
    ? `Delete all but the latest ${counted(kept, "round")} of ${session.id}, now and from now on? Its account goes on.`
    : `Let ${session.id} keep as many rounds as the server's default says?`;
  if (!(await confirmed(question, "Save it"))) return;
  await change("PATCH", "", { keep_rounds: kept });
  byId("history").reset();
});

fieldsOf("step").kind.addEventListener("change", drawStep);
on("step", "submit", async ({ values, time, reward }) => {
  const kind = stepKind();
  // What is not a number goes as text, so that the server names it.
  const numbers = values.trim()
    ? listed(values).map((cell) => (cell && Number.isFinite(Number(cell)) ? Number(cell) : cell))
    : [];
  const round = kind === "prices" && !session.account ? 0 : session.signal.round;
  const step = {
    round,
    [kind]: numbers,
    time: time.trim() || undefined,
    reward: session.arms && reward ? Number(reward) : undefined,
  };
  if (
    !(await confirmed(
      `${session.id} will learn this as real data, and a bot's own step for round ${count(round)} will then conflict with it.`,
      "Send it",
    ))
  )
    return;
  await change("POST", "/steps", step);
  fieldsOf("step").values.value = "";
});

on("rewind", "submit", async ({ to_round }) => {
  const rewind = { to_round: Number(to_round), from_round: session.rounds };
  const undone = rewind.from_round - rewind.to_round;
  if (undone <= 0) throw new Error(`That would undo nothing: the session has ${counted(session.rounds, "round")}.`);
  if (
    !(await confirmed(
      `Undo the last ${counted(undone, "round")} of ${session.id}? They cannot be brought back.`,
      "Undo them",
    ))
  )
    return;
  await change("POST", "/rewind", rewind);
  byId("rewind").reset();
});

on("delete", "click", async () => {
  if (!(await confirmed(`Delete ${session.id} and its ${counted(session.rounds, "round")} for good?`, "Delete it")))
    return;
  await change("DELETE", "");
  resetControls();
  location.hash = "sessions";
});

on("open-inbox", "click", async () => {
  if (session.has_inbox && !(await confirmed("Alerts that use the old address will be refused.", "Replace it"))) return;
  say("inbox-url", location.origin + (await change("POST", "/inbox")).path);
  byId("new-inbox").hidden = false;
});

on("close-inbox", "click", async () => {
  if (!(await confirmed("Alerts that use the inbox will be refused.", "Revoke it"))) return;
  await change("DELETE", "/inbox");
  byId("new-inbox").hidden = true;
});

on("make-secret", "click", () => {
  fieldsOf("webhook").secret.value =
    `whsec_${btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(32))))}`;
});

on("webhook", "submit", async ({ url, format, secret }) => {
  await change("PUT", "/webhook", { url, format, secret: secret.trim() || undefined });
  await readWebhook();
});

on("remove-webhook", "click", async () => {
  if (!(await confirmed("Changed signals will no longer be sent.", "Remove it"))) return;
  await change("DELETE", "/webhook");
  await readWebhook();
});

// Deliveries raise no event, so they are asked after while their panel is in sight.
function watchDeliveries() {
  const isInSight = !document.hidden && !byId("session").hidden && byId("webhook-panel").open;
  // The session's own stream reports a server that is down.
  if (session && isInSight) readWebhook().catch(() => {});
}
byId("webhook-panel").addEventListener("toggle", watchDeliveries);
setInterval(watchDeliveries, DELIVERIES_MS);

for (const button of document.querySelectorAll("[data-copies]")) {
  const text = byId(button.dataset.copies);
  button.onclick = () => {
    // Only a secure page has a clipboard; elsewhere the selection is ready to be copied.
    getSelection().selectAllChildren(text);
    navigator.clipboard?.writeText(text.textContent).catch(() => {});
  };
}
