// What a session predicts, and why.

import { armName, byId, say } from "./page.js";
import { bars, counted, element, number } from "./text.js";

const share = (weight) => `${Math.round(100 * weight)}%`;
const titled = (title, rows) => [element("h3", {}, title), ...rows];

function believedFeatures({ feature_beliefs }) {
  if (!feature_beliefs) return [];
  const rows = feature_beliefs.map(({ feature, weight, summary }) => ({
    label: feature,
    value: weight,
    text: share(weight),
    title: summary,
  }));
  return titled(
    "How likely each feature is to predict",
    bars(
      rows.sort((one, other) => other.value - one.value),
      1,
    ),
  );
}

function believedStructure({ asset, structures }) {
  const likeliest = structures.slice(0, 3).filter(({ weight }) => weight >= 0.01);
  return titled(
    `What predicts ${asset}`,
    bars(
      likeliest.map(({ description, weight }) => ({ label: description, value: weight, text: share(weight) })),
      1,
    ),
  );
}

function sharedInputs({ beliefs, shared_inputs }) {
  const rows = shared_inputs.map(({ name, probability, summary }) => ({
    label: name,
    value: probability,
    text: share(probability),
    title: summary,
  }));
  return [element("p", {}, beliefs[0].summary), ...titled("How likely each input is to predict", bars(rows, 1))];
}

function largestWeights(arm, inputs) {
  const weights = (arm.weights ?? []).map((value, index) => ({ label: inputs[index], value, text: number(value, 2) }));
  const largest = weights
    .filter(({ value }) => value)
    .sort((one, other) => Math.abs(other.value) - Math.abs(one.value))
    .slice(0, 2);
  return titled(
    `${armName(arm)}: ${counted(arm.samples, "sample")}${largest.length ? "; largest weights" : ""}`,
    bars(largest),
  );
}

/** The advice often passes over the best prediction, which looks like a fault unless it is explained. */
function describeChoice(predictions, { phase }, portfolio, policy) {
  if (portfolio) return "What it advises holding is in bold. The weights also allow for risk and costs.";
  const best = Math.max(...predictions.map(({ value }) => value));
  if (predictions.some(({ isChosen, value }) => isChosen && value === best)) return "Its advice is in bold.";
  const isTrying = phase === "explore" || policy === "ucb";
  const reason = isTrying
    ? "it also tries choices in order to learn"
    : "“Why this signal” gives the reason, which is usually the cost of switching";
  return `Its advice is in bold. That is not the best prediction for this one round: ${reason}.`;
}

export function drawLearned({ signal, account, portfolio, policy, removed = [] }, model) {
  const [scale, unit] = account ? [1e4, " bp"] : [1, ""];
  const write = (value, spread) => {
    if (!spread) return number(scale * value, 3);
    // Digits far below the uncertainty are noise.
    const grain = 10 ** (Math.floor(Math.log10(scale * spread)) - 3);
    return `${number(grain * Math.round((scale * value) / grain), 3)} ± ${number(scale * spread, 3)}`;
  };
  const isPresent = ({ asset, name }) => !removed.includes(name ?? asset);
  const isAdvised = ({ asset, action }) => (action === "short" ? -1 : 1) * signal.weights[asset] > 0;
  const prediction = (value, arm) => ({
    label: armName(model.arms[arm]),
    value,
    text: write(value, signal.std_devs?.[arm]) + unit,
    isChosen: portfolio ? isAdvised(model.arms[arm]) : arm === signal.arm,
  });
  const predictions = signal.predictions?.map(prediction).filter((_, arm) => isPresent(model.arms[arm]));
  // A long list scrolls, so the chosen and the best come first. A short one holds still.
  if (predictions?.length > 10)
    predictions.sort((one, other) => other.isChosen - one.isChosen || other.value - one.value);
  say("predictions-title", `Predicted ${account ? "return" : "reward"} in the next round, before costs`);
  byId("predictions").replaceChildren(...(predictions ? bars(predictions) : ["None yet: it needs more rounds."]));
  say("predictions-note", predictions ? describeChoice(predictions, signal, portfolio, policy) : "");
  const learned =
    model.beliefs?.filter(isPresent).flatMap(believedStructure) ??
    model.arms.filter(isPresent).flatMap((arm) => largestWeights(arm, model.features));
  byId("model").replaceChildren(
    ...(model.shared_inputs ? sharedInputs(model) : [...believedFeatures(model), ...learned]),
  );
}
