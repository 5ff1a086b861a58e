// Draws one session.

import { drawCurve } from "./chart.js";
import { byId, element, number, say } from "./page.js";

const PHASES = {
  explore: "Exploring: still gathering data, so stay on paper.",
  exploit: "Exploiting: playing the best prediction after costs.",
};
const armName = (arm) => arm.name ?? [arm.action, arm.asset].join(" ").trim();

/** Rows of a label, a value and, optionally, a remark. Negative values point left from a shared zero. */
function bars(rows, chosen) {
  const values = rows.map(([, value]) => value);
  const low = Math.min(0, ...values);
  const range = Math.max(0, ...values) - low || 1;
  return rows.map(([label, value, remark = ""], index) => {
    const bar = element("div", { className: value < 0 ? "negative" : "" });
    bar.style.width = `${(100 * Math.abs(value)) / range}%`;
    bar.style.marginLeft = `${(100 * (Math.min(0, value) - low)) / range}%`;
    const figure = element("span", {}, number(value), element("small", {}, remark));
    return element("div", { className: index === chosen ? "bar chosen" : "bar" }, element("span", {}, label), bar, figure);
  });
}

function learned(model) {
  const titled = (title, rows) => [element("p", {}, title), ...bars(rows)];
  if (model.beliefs) {
    const likeliest = (belief) => belief.structures.slice(0, 3).filter((one) => one.weight >= 0.01).map((one) => [one.description, Math.round(100 * one.weight)]);
    return model.beliefs.flatMap((belief) => titled(`What predicts ${belief.asset}, in percent of belief`, likeliest(belief)));
  }
  return model.arms.flatMap((arm) => {
    const weights = (arm.weights ?? []).map((weight, index) => [model.features[index], weight]).filter((row) => row[1]);
    const largest = weights.sort((one, other) => Math.abs(other[1]) - Math.abs(one[1])).slice(0, 2);
    return titled(`${armName(arm)}: ${arm.samples} samples${largest.length ? "; largest weights" : ""}`, largest);
  });
}

function curlLine(session) {
  const context = (session.assets ?? Array(session.context_dim).fill()).map(() => 0.01);
  const step = { round: session.signal.round, context, reward: session.arms && 0 };
  const [route, body] = session.feed ? ["advance", { rounds: 1 }] : ["steps", step];
  const key = sessionStorage.apiKey ? ' -H "Authorization: Bearer $SBETC_API_KEY"' : "";
  return `curl${key} ${location.origin}/v1/sessions/${session.id}/${route} -d '${JSON.stringify(body)}'`;
}

function about(session) {
  const kind = `${session.feed ? "simulated " : ""}${session.rounds === 1 ? "bar" : "bars"}`;
  return `The ${session.policy} policy has seen ${session.rounds.toLocaleString("en")} ${kind}.`;
}

export function draw(session, model, curve) {
  const { signal } = session;
  say("round", `Signal for round ${signal.round.toLocaleString("en")}`);
  say("signal", armName(signal));
  say("about", about(session));
  byId("signal").className = signal.action ?? "";
  say("phase", PHASES[signal.phase]);
  byId("phase").className = signal.phase;
  say("benchmarks", session.feed ? "The oracle knows the true market; UCB ignores the prices." : "");
  say("evidence", session.evidence);
  const notes = [...session.warnings, ...(session.feed ? ["Simulated profits are no evidence about real markets."] : [])];
  byId("warnings").replaceChildren(...notes.map((note) => element("p", { className: "note" }, note)));
  const spread = (arm) => (signal.std_devs?.[arm] ? `± ${number(signal.std_devs[arm])}` : "");
  const predictions = signal.predictions?.map((value, arm) => [armName(model.arms[arm]), value, spread(arm)]);
  byId("predictions").replaceChildren(...(predictions ? bars(predictions, signal.arm) : ["None yet: it needs more rounds."]));
  byId("model").replaceChildren(...learned(model));
  drawCurve(session.policy, curve);
  say("curl", curlLine(session));
  say("pace", session.running_interval_ms ? "Pause" : "Run");
  byId("feed").hidden = !session.feed;
  byId("step").hidden = Boolean(session.feed);
  byId("reward").hidden = !session.arms;
}
