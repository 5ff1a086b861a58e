// Creates a session: warmed up on price files, empty, or on a simulated market.

import { api, request, sessionPath } from "./api.js";
import { FEED_INTERVAL_MS } from "./controls.js";
import { byId, fraction, listed, on, say, sessionLink } from "./page.js";
import { fileNotes } from "./session.js";
import { count } from "./text.js";
import { filledFields, takeFiles } from "./uploads.js";

/** Keeps a request under the smallest limit that a server can set on a body, which is 1 MiB. */
const VALUES_PER_REQUEST = 4000;
const form = byId("create");

/** The simulator makes up its own assets, so real names never get its signals. */
function showSource() {
  const source = form.elements.source.value;
  const isSimulated = source !== "files" && source !== "empty";
  const shown = {
    "from-files": source === "files",
    "from-nothing": source === "empty",
    "from-simulator": isSimulated,
    sizing: !isSimulated,
    timing: !isSimulated,
  };
  for (const [id, isShown] of Object.entries(shown)) Object.assign(byId(id), { hidden: !isShown, disabled: !isShown });
}

async function warmUp(id, { assets, feature_names, asset_feature_names, bars }) {
  const width = asset_feature_names.length;
  const step = Math.ceil(VALUES_PER_REQUEST / (assets.length * (1 + width) + feature_names.length));
  const barsAt = ({ time, closes, features, asset_features }) => {
    const first = closes.findIndex((close) => close !== null);
    const bar = (close, at) => {
      const shared = at === first ? features : features.map(() => null);
      const values = [...shared, ...asset_features.slice(at * width, (at + 1) * width)];
      return { asset: assets[at], time, close, ...(values.some((value) => value !== null) && { features: values }) };
    };
    return closes.map(bar).filter(({ close }) => close !== null);
  };
  for (let done = 0; done < bars.length; done += step) {
    say("warming", `Warming up: ${count(done)} of ${count(bars.length)} bars`);
    const body = { bars: bars.slice(done, done + step).flatMap(barsAt), warm_up: true, complete: true };
    await api("POST", `${sessionPath(id)}/bars`, body).catch((error) => {
      throw new Error(`${id} was created, but its warm-up stopped after ${count(done)} bars: ${error.message}`);
    });
  }
}

async function create({ id, source, assets, policy, cost, volatility, short, portfolio, fill_delay, ...others }) {
  const settings = { id: id.trim(), policy, cost: fraction(cost.trim() || "0"), short: Boolean(short) };
  if (volatility) settings.sizing = { annual_volatility: fraction(volatility) };
  if (others.max_weight && !portfolio) throw new Error("A largest weight needs “Hold many assets at once”.");
  if (portfolio) settings.portfolio = others.max_weight ? { max_weight: fraction(others.max_weight) } : {};
  if (others.standardize) settings.standardize = true;
  if (fill_delay) settings.fill_delay = Number(fill_delay);
  if (others.bar_interval) settings.bar_interval = others.bar_interval.trim();
  for (const name of ["close_after_seconds", "keep_rounds", "lambda"])
    if (others[name]) settings[name] = Number(others[name]);
  say("warming", source === "files" ? "Reading the files…" : "");
  const history =
    source === "files" &&
    (await api("POST", "/v1/prices", filledFields(form, "id", "source", "close_after_seconds", "keep_rounds")));
  if (history)
    Object.assign(settings, {
      assets: history.assets,
      features: history.feature_names,
      asset_features: history.asset_feature_names,
    });
  else if (source === "empty") settings.assets = listed(assets);
  else settings.feed = { market: source, interval_ms: FEED_INTERVAL_MS };
  // The same settings again would give the live session, which must not be sent old bars.
  if ((await request("POST", "/v1/sessions", settings)).status !== 201)
    throw new Error(`A session called ${settings.id} exists: choose another name.`);
  if (history) await warmUp(settings.id, history);
  fileNotes.set(settings.id, history ? history.notes : []);
  form.reset();
  showSource();
  location.hash = sessionLink(settings.id);
}

takeFiles(form, () => {
  form.elements.source.value = "files";
  showSource();
});
form.elements.source.addEventListener("change", showSource);
showSource();
on("create", "submit", (fields) => create(fields).finally(() => say("warming", "")));
