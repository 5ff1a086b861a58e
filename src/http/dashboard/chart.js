// The line chart of total reward.

import { byId, element, number } from "./page.js";

const COLOURS = ["#0072b2", "#009e73", "#d55e00", "#cc79a7", "#e69f00", "#6e6e6e"];
const HEIGHT = 220;
const MARGIN = { left: 56, right: 14, top: 8, bottom: 24 };
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
  made.textContent = text;
  return made;
}

/** A few round values from `low` to `high`, at least `leastStep` apart. */
function ticks(low, high, leastStep = 0) {
  const rough = Math.max((high - low) / 5, leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

export function drawCurve(policy, curve) {
  const chart = byId("curve");
  const rounds = [0, ...curve.rounds];
  const lines = [{ name: policy, reward: curve.net_reward }, ...curve.benchmarks.slice(0, COLOURS.length - 1)];
  const values = lines.flatMap((line) => line.reward);
  const [low, lastRound] = [Math.min(0, ...values), rounds.at(-1) || 1];
  const high = low + (Math.max(0, ...values) - low || 1);
  const right = chart.clientWidth - MARGIN.right;
  const x = (round) => MARGIN.left + ((right - MARGIN.left) * round) / lastRound;
  const y = (value) => MARGIN.top + ((HEIGHT - MARGIN.top - MARGIN.bottom) * (high - value)) / (high - low);
  const label = (value) => (Math.abs(value) < 1 ? number(value) : compact.format(value));
  const grid = ticks(low, high).flatMap((value) => [
    shape("line", { x1: MARGIN.left, x2: right, y1: y(value), y2: y(value), class: value ? "" : "zero" }),
    shape("text", { x: MARGIN.left - 6, y: y(value) + 4, "text-anchor": "end" }, label(value)),
  ]);
  const axis = ticks(0, lastRound, 1).map((round) => shape("text", { x: x(round), y: HEIGHT - 6, "text-anchor": "middle" }, label(round)));
  const polylines = lines.map((line, index) => {
    const points = [0, ...line.reward].map((value, at) => `${x(rounds[at])},${y(value)}`);
    return shape("polyline", { points: points.join(" "), stroke: COLOURS[index] });
  });
  chart.replaceChildren(...grid, ...axis, ...polylines.reverse());
  const key = (line, index) => element("span", { style: `border-color:${COLOURS[index]}` }, `${line.name} ${number(line.reward.at(-1) ?? 0)}`);
  byId("legend").replaceChildren(...lines.map(key));
}
