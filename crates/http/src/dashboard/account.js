// Keeps a session in step with a real account: its assets, and what it truly holds.

import { api, sessionPath } from "./api.js";
import { byId, confirmed, fraction, listed, on } from "./page.js";
import { counted, percent } from "./text.js";

/** A line has a name, a weight, and perhaps the price that was paid. */
const HOLDING = /^(.+?)[\s:=]+([+-]?[\d.]+(?:e-?\d+)?\s*%?)(?:\s+at\s+(\S+))?$/;
const holdingsForm = byId("correct");
let session = null;
/** This is the round that the form was filled for, and the exact weight behind each of its lines. */
let offered = null;

const names = (text) => listed(text).filter(Boolean);

export function drawAccountControls(latest) {
  session = latest;
  byId("correcting").hidden = !session.assets;
  byId("editing").hidden = !session.assets || Boolean(session.feed);
}

function offerSignal() {
  const line = ([asset, weight]) => [`${asset} ${(100 * weight).toFixed(2)}%`, weight];
  offered = { round: session.signal.round, weights: new Map(Object.entries(session.signal.weights).map(line)) };
  holdingsForm.elements.holdings.value = [...offered.weights.keys()].join("\n");
}

function readHoldings(text) {
  const [weights, prices] = [new Map(), new Map()];
  for (const line of text.split("\n").map((line) => line.trim())) {
    if (!line) continue;
    const [, asset, weight, price] = HOLDING.exec(line) ?? [];
    if (!asset) throw new Error(`“${line}” is not an asset and its weight, such as AAPL 25%.`);
    if (weights.has(asset)) throw new Error(`${asset} is on two lines.`);
    // A line that was left alone must not be booked as a trade of its rounding.
    weights.set(asset, offered.weights.get(line) ?? fraction(weight));
    if (price) prices.set(asset, fraction(price));
  }
  return { weights: Object.fromEntries(weights), fill_prices: Object.fromEntries(prices) };
}

byId("correcting").addEventListener("toggle", ({ target }) => target.open && offerSignal());

on("correct", "submit", async ({ holdings }) => {
  const report = readHoldings(holdings);
  const held = Object.values(report.weights).filter(Boolean);
  const worth = percent(held.reduce((sum, weight) => sum + Math.abs(weight), 0));
  const what = held.length ? `${counted(held.length, "position")} worth ${worth} of its equity` : "nothing";
  if (!(await confirmed(`Record that ${session.id} holds ${what}, in place of its signal's orders?`, "Record it")))
    return;
  await api("PUT", `${sessionPath(session.id)}/holdings`, { ...report, round: offered.round }).catch((error) => {
    if (error.status !== 409) throw error;
    offered.round = session.signal.round;
    throw new Error("A bar has closed since this form was opened. Check the weights, and save them again.");
  });
  byId("correcting").open = false;
});

on("assets", "submit", async ({ add, remove, sold_for, old_name, new_name }) => {
  const [added, removed] = [names(add), names(remove)];
  const renamed = old_name.trim() || new_name.trim() ? { [old_name.trim()]: new_name.trim() } : undefined;
  if (!added.length && !removed.length && !renamed) throw new Error("Name an asset to add, remove or rename.");
  if (sold_for && removed.length !== 1) throw new Error("A price goes with just one asset to remove.");
  const question = `Remove ${removed.join(", ")} from ${session.id}? Any holding is booked as sold.`;
  if (removed.length && !(await confirmed(question, "Remove and save"))) return;
  await api("PATCH", sessionPath(session.id), {
    add_assets: added,
    remove_assets: removed,
    rename_assets: renamed,
    settle_prices: sold_for ? { [removed[0]]: Number(sold_for) } : undefined,
  });
  byId("assets").reset();
});
