// The fields of price files and of rarer settings, which the backtest and the new session share.

import { byId } from "./page.js";

/** Gives `form` the fields, and lets files be dropped anywhere on it. */
export function takeFiles(form, afterDrop) {
  form.querySelector("[data-files]").append(byId("file-fields").content.cloneNode(true));
  form.querySelector("[data-settings]").append(byId("setting-fields").content.cloneNode(true));
  form.addEventListener("dragover", (event) => {
    event.preventDefault();
    form.classList.add("target");
  });
  form.addEventListener("dragleave", () => form.classList.remove("target"));
  form.addEventListener("drop", (event) => {
    form.classList.remove("target");
    if (/(features|_file)$/.test(event.target.name) || !event.dataTransfer.files.length) return;
    event.preventDefault();
    form.elements.prices.files = event.dataTransfer.files;
    afterDrop();
  });
}

/** Without the empty fields, so that the server's defaults apply, and without those in `others`. */
export function filledFields(form, ...others) {
  const fields = new FormData();
  for (const [name, value] of new FormData(form)) {
    if (!others.includes(name) && (value instanceof File ? value.name : value.trim())) fields.append(name, value);
  }
  return fields;
}
