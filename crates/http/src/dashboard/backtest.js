// Uploads price files and shows their report.

import { api, pause } from "./api.js";
import { byId, on, say } from "./page.js";
import { element } from "./text.js";
import { filledFields, takeFiles } from "./uploads.js";

const PROGRESS_MS = 250;
const form = byId("run");
let path = null;

function backtestFields() {
  const fields = filledFields(form, "is_rewards");
  if (form.elements.is_rewards.checked) {
    for (const file of fields.getAll("prices")) fields.append("rewards", file);
    fields.delete("prices");
  }
  return fields;
}

async function runJob() {
  say("progress", "Uploading…");
  let job = await api("POST", "/v1/backtests", backtestFields());
  path = `/v1/backtests/${job.id}`;
  byId("cancel").hidden = false;
  while (job.status === "queued" || job.status === "running") {
    say("progress", job.status === "queued" ? "Queued…" : `Running: ${Math.round(100 * job.progress)}%`);
    await pause(PROGRESS_MS);
    job = await api("GET", path);
  }
  if (job.status !== "done") throw new Error(job.error ?? `The backtest was ${job.status}.`);
  return api("GET", `${path}/report`);
}

takeFiles(form, () => form.requestSubmit());
on("cancel", "click", () => api("DELETE", path));
on("run", "submit", async () => {
  // The last report must not pass for this run's.
  byId("result").replaceChildren();
  byId("download").hidden = true;
  URL.revokeObjectURL(byId("download").href);
  const report = await runJob().finally(() => {
    say("progress", "");
    byId("cancel").hidden = true;
  });
  Object.assign(byId("download"), {
    href: URL.createObjectURL(new Blob([report], { type: "text/html" })),
    hidden: false,
  });
  byId("result").append(
    element("iframe", { id: "report", title: "Backtest report", sandbox: "allow-scripts", srcdoc: report }),
  );
  byId("result").scrollIntoView();
});
