// Sends each line of prices on stdin to a session, and prints the orders that fall due. Node 20 or later.
//   tail -n +1 -f closes.csv | node node_bot.mjs '{"id": "live", "policy": "adaptive", "cost": 0.0005}'
import { randomUUID } from "node:crypto";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";

const { SBETC_URL = "http://127.0.0.1:8080", SBETC_API_KEY } = process.env;
const ATTEMPTS = 8;

// Safe to retry: a request whose key the service has seen gets its first answer again.
async function post(path, body) {
  const url = new URL(SBETC_URL.replace(/\/$/, "") + path);
  const headers = { "idempotency-key": randomUUID() };
  if (SBETC_API_KEY) headers.authorization = `Bearer ${SBETC_API_KEY}`;
  for (let attempt = 1; ; attempt++) {
    let status = 503, text;
    try {
      const signal = AbortSignal.timeout(10_000);
      const response = await fetch(url, { method: "POST", headers, body: JSON.stringify(body), signal });
      [status, text] = [response.status, await response.text()];
    } catch (error) {
      text = `no answer from ${url.origin}: ${error.cause?.message ?? error.message}`;
    }
    if (status < 300) return JSON.parse(text);
    if ((status < 500 && status !== 429) || attempt === ATTEMPTS) throw new Error(text);
    console.error(`retrying: ${text}`);
    await sleep(125 * 2 ** attempt);
  }
}

async function main(settings) {
  let assets, round;
  for await (const line of createInterface({ input: process.stdin })) {
    if (!line.trim()) continue;
    const [time, ...cells] = line.split(",").map((cell) => cell.trim());
    if (!assets) {
      assets = cells;
      round = (await post("/v1/sessions", { ...settings, assets })).signal.round;
      continue;
    }
    if (cells.length !== assets.length) throw new Error(`this line does not fit the header: ${line}`);
    const bars = assets.map((asset, column) => ({ asset, time, close: cells[column] })).filter((bar) => bar.close);
    const { signal, alerts } = await post(`/v1/sessions/${settings.id}/bars`, { bars, complete: true });
    for (const { code, detail } of alerts) console.error(`${code}: ${detail}`);
    // A line that the session already has leaves the signal as it was.
    if (signal.changed && signal.round > round) {
      const position = signal.asset ? `${signal.action} ${signal.asset} at size ${signal.size}` : "go flat";
      console.log(`${signal.time} round ${signal.round} (${signal.phase}): ${position}`);
    }
    round = signal.round;
  }
}

try {
  await main({ id: "node", policy: "adaptive", cost: 0.0005, ...JSON.parse(process.argv[2] ?? "{}") });
} catch (error) {
  console.error(`error: ${error.message}`);
  process.exit(1);
}
