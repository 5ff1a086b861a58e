// Draws one session.

import { byId, element, number, say } from "./page.js";

const COLOURS = ["#0072b2", "#009e73", "#d55e00", "#cc79a7", "#e69f00", "#6e6e6e"];
const armName = (arm) => arm.name ?? [arm.action, arm.asset].join(" ").trim();

function bars(rows) {
  const largest = Math.max(...rows.map(([, value]) => Math.abs(value))) || 1;
  return rows.map(([label, value]) => {
    const bar = element("div", { className: value < 0 ? "negative" : "" });
    bar.style.width = `${(100 * Math.abs(value)) / largest}%`;
    return element("div", { className: "bar" }, element("span", {}, label), bar, element("span", {}, number(value)));
  });
}

function learned(model) {
  const titled = (title, rows) => [element("p", {}, title), ...bars(rows)];
  if (model.beliefs) {
    const likeliest = (belief) => belief.structures.slice(0, 3).map((one) => [one.description, one.weight]);
    return model.beliefs.flatMap((belief) => titled(`${belief.asset}: ${belief.summary}`, likeliest(belief)));
  }
  return model.arms.flatMap((arm) => {
    const weights = (arm.weights ?? []).map((weight, index) => [model.features[index], weight]).filter((row) => row[1]);
    const largest = weights.sort((one, other) => Math.abs(other[1]) - Math.abs(one[1])).slice(0, 2);
    return titled(`${armName(arm)}: ${arm.samples} samples${largest.length ? "; largest weights" : ""}`, largest);
  });
}

function drawCurve(policy, curve) {
  const lines = [{ name: policy, reward: curve.net_reward }, ...curve.benchmarks.slice(0, COLOURS.length - 1)];
  const values = lines.flatMap((line) => line.reward);
  const low = Math.min(0, ...values);
  const height = Math.max(0, ...values) - low || 1;
  const point = (value, index) => `${(600 * curve.rounds[index]) / curve.rounds.at(-1)},${215 - (210 * (value - low)) / height}`;
  const polylines = lines.map((line, index) => {
    const polyline = document.createElementNS("http://www.w3.org/2000/svg", "polyline");
    polyline.setAttribute("points", line.reward.map(point).join(" "));
    polyline.setAttribute("stroke", COLOURS[index]);
    return polyline;
  });
  const key = (line, index) => element("span", { style: `border-color:${COLOURS[index]}` }, `${line.name} ${number(line.reward.at(-1) ?? 0)}`);
  byId("curve").replaceChildren(...polylines.reverse());
  byId("legend").replaceChildren(...lines.map(key));
}

function curlLine(session) {
  const context = (session.assets ?? Array(session.context_dim).fill()).map(() => 0.01);
  const step = { round: session.signal.round, context, reward: session.arms && 0 };
  const [route, body] = session.feed ? ["advance", { rounds: 1 }] : ["steps", step];
  const key = sessionStorage.apiKey ? ' -H "Authorization: Bearer $SBETC_API_KEY"' : "";
  return `curl${key} ${location.origin}/v1/sessions/${session.id}/${route} -d '${JSON.stringify(body)}'`;
}

export function draw(session, model, curve) {
  const { signal } = session;
  say("round", `Signal for round ${signal.round}, from ${session.policy}`);
  say("signal", armName(signal));
  byId("signal").className = signal.action ?? "";
  say("phase", signal.phase === "explore" ? "Exploring: still gathering data, so stay on paper." : "Exploiting: playing the best prediction after costs.");
  say("evidence", session.evidence);
  const notes = [...session.warnings, ...(session.feed ? ["Simulated profits are no evidence about real markets."] : [])];
  byId("warnings").replaceChildren(...notes.map((note) => element("p", { className: "note" }, note)));
  const predictions = signal.predictions?.map((value, arm) => [armName(model.arms[arm]), value]);
  byId("predictions").replaceChildren(...(predictions ? bars(predictions) : ["None yet: it needs more rounds."]));
  byId("model").replaceChildren(...learned(model));
  drawCurve(session.policy, curve);
  say("curl", curlLine(session));
  say("pace", session.running_interval_ms ? "Pause" : "Run");
  byId("feed").hidden = !session.feed;
  byId("step").hidden = Boolean(session.feed);
  byId("reward").hidden = !session.arms;
}
