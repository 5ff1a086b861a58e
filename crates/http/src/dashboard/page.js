// What every view shares: finding elements, running actions, asking first, and naming arms.

import { DAY, counted, element, when } from "./text.js";

export const byId = (id) => document.getElementById(id);
export const armName = (arm) => arm.name ?? [arm.action, arm.asset].join(" ").trim();
export const armLabel = (arm) => element("span", { className: arm.action ?? "" }, armName(arm));
export const sessionLink = (session, compare) => `#${new URLSearchParams({ session, ...(compare && { compare }) })}`;
export const listed = (text) => text.split(",").map((item) => item.trim());

/** Reads 0.001, 0.1% or 10bp. What is none of those stays text, so that the server names it in its refusal. */
export function fraction(text) {
  const [, digits, unit] = /^\s*(.*?)\s*(%|bps?)?\s*$/is.exec(text);
  const value = unit ? Number(`${Number(digits)}e-${unit === "%" ? 2 : 4}`) : Number(digits);
  return digits && Number.isFinite(value) ? value : text;
}

/** Leaves unchanged text alone, so that a selection survives an update. */
export function say(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
  byId(id).hidden = !text;
}

export function setOptions(id, names) {
  const list = byId(id);
  if (JSON.stringify([...list.options].map((option) => option.value)) === JSON.stringify(names)) return;
  list.replaceChildren(...names.map((name) => element("option", { value: name }, name)));
}

function sinceThen(time) {
  const elapsed = Date.now() - Date.parse(time);
  const units = [
    [365.25 * DAY, "year"],
    [DAY, "day"],
    [3_600_000, "hour"],
    [60_000, "minute"],
  ];
  const [size, unit] = units.find(([size]) => Math.abs(elapsed) >= 2 * size) ?? [1000, "second"];
  const span = counted(Math.floor(Math.abs(elapsed) / size), unit);
  if (Math.abs(elapsed) < 5000) return "just now";
  return `${span} ${elapsed > 0 ? "ago" : "ahead"}`;
}

export const unbroken = (text) => element("span", { className: "unbroken" }, text);

/** The server's words, with no marks around field names, and no date or number broken at a hyphen. */
export const prose = (text) =>
  text
    .replaceAll("`", "")
    .split(/(-?\d[\d.:TZe-]{2,24})/)
    .map((part, at) => (at % 2 ? unbroken(part) : part));

/** How long ago, kept up to date. */
export const age = (time) => element("time", { dateTime: time, title: `${when(time)} UTC` }, sinceThen(time));

setInterval(() => {
  for (const time of document.querySelectorAll("time")) time.textContent = sinceThen(time.dateTime);
}, 1000);

export function clearErrors(place) {
  for (const error of place.querySelectorAll("p.error")) error.remove();
  for (const field of place.querySelectorAll("[aria-invalid]")) field.ariaInvalid = null;
}

/** Opens and marks the fields that a refusal names, and calls them by their labels. */
function pointAtFields(place, message) {
  const asked =
    /(?<=^|give |see |use |with |or |leave out |sizing: )(date_order|decimal|column|sheet|returns|closes|join|sizing|benchmark|lambda|standardize)\b/g;
  return message.replace(asked, (word) => {
    const field = place.querySelector(`[name=${word === "sizing" ? "volatility" : word}]`);
    if (!field) return word;
    field.ariaInvalid = "true";
    field.closest("details")?.setAttribute("open", "");
    return `“${field.closest("label").firstChild.textContent.trim()}”`;
  });
}

/** Runs `action` on a click or a submit, one at a time, and shows whatever goes wrong beside the control. */
export function on(id, type, action) {
  let isBusy = false;
  byId(id).addEventListener(type, async (event) => {
    event.preventDefault();
    if (isBusy) return;
    const place = byId(id).closest("form, details, header");
    clearErrors(place);
    isBusy = true;
    try {
      await action(type === "submit" ? Object.fromEntries(new FormData(event.target)) : event);
    } catch (error) {
      const shown = element("p", { className: "error", role: "alert" }, pointAtFields(place, error.message));
      place.append(shown);
      shown.scrollIntoView({ block: "nearest" });
    }
    isBusy = false;
  });
}

/** Resolves to whether the user agrees. Cancel has the focus, so a stray Enter does nothing. */
export function confirmed(question, verb) {
  const dialog = byId("confirm");
  say("question", question);
  say("accept", verb);
  dialog.returnValue = "";
  byId("accept").onclick = () => dialog.close("yes");
  byId("refuse").onclick = () => dialog.close();
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true }),
  );
}
