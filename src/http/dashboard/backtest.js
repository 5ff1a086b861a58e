// Uploads price files and shows their report.

import { api, byId, on, say } from "./page.js";

const form = byId("backtest");
on("backtest", "dragenter", () => form.classList.add("target"));
form.addEventListener("dragleave", (event) => form.classList.toggle("target", form.contains(event.relatedTarget)));
form.addEventListener("dragover", (event) => event.preventDefault());

on("backtest", "drop", (event) => {
  form.classList.remove("target");
  form.elements.prices.files = event.dataTransfer.files;
  form.requestSubmit();
});

on("backtest", "submit", async ({ assets }) => {
  const fields = new FormData(form);
  if (!assets.trim()) fields.delete("assets");
  let job = await api("POST", "/v1/backtests", fields);
  while (job.status === "queued" || job.status === "running") {
    say("progress", `${job.status}: ${Math.round(100 * job.progress)}%`);
    await new Promise((resolve) => setTimeout(resolve, 250));
    job = await api("GET", `/v1/backtests/${job.id}`);
  }
  say("progress", job.error ?? job.status);
  if (job.status !== "done") return;
  Object.assign(byId("report"), { srcdoc: await api("GET", `/v1/backtests/${job.id}/report`), hidden: false });
  byId("report").scrollIntoView();
});
