// The tab of a project whose runs the user makes: take a table of runs, and bring it back filled in.

import { h, patch, save } from "../base/dom.js";
import { form, numberInput } from "../base/form.js";
import { count, moment, value } from "../base/format.js";
import { get, getFile, send } from "../base/session.js";
import { card, empty, field, table } from "../base/widgets.js";

const MOST_ROWS = 100;

export function externalTab(page) {
  const out = h("div");
  const amount = numberInput(10, { min: 1, max: 10000, step: 1, required: true });
  const hours = numberInput(24, { min: 0, required: true });
  const file = h("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx", required: true });

  async function update() {
    const { runs } = await get(`${page.path}/leases`);
    const again = page.download("All as CSV", "leases?format=csv", "to-run.csv");
    patch(out, card("Runs that are out", "", runs.length ? [listed(runs), again] : none()));
  }

  async function take() {
    const ask = { count: amount.valueAsNumber, lease_seconds: 3600 * hours.valueAsNumber };
    const key = { "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-") };
    const { runs, status } = await send("POST", `${page.path}/ask`, ask, key);
    if (!runs.length) {
      const why = status === "running" ? "It waits for those that are out." : `It is ${status}.`;
      throw new Error(`The project has no run due. ${why}`);
    }
    // Under the same key, the same runs come once more.
    const request = { method: "POST", body: JSON.stringify(ask), headers: key };
    save("to-run.csv", await getFile(`${page.path}/ask?format=csv`, request));
    await update();
    return `Fill in the results of ${count(runs.length, "run")} in to-run.csv.`;
  }

  async function bring() {
    const { stored, repeated, unfilled } = await send("POST", `${page.path}/tell`, file.files[0]);
    await update();
    return [
      `Stored ${count(stored, "run")}.`,
      repeated.length > 0 && `Told before: ${count(repeated.length, "run")}.`,
      unfilled > 0 && `Not filled in yet: ${count(unfilled, "row")}.`,
    ]
      .filter(Boolean)
      .join(" ");
  }

  const fields = h("div.fields", field("Runs", amount), field("Hours to keep them", hours));
  const forms = h(
    "div.columns",
    card(
      "Take runs",
      "You get a table with empty cells for the results.",
      form("Take", take, fields),
    ),
    card(
      "Give results",
      "Rows may come in any order. Those still empty can follow later.",
      form("Send", bring, field("Filled-in table", file)),
    ),
  );
  return { element: h("div.stack", forms, out), update };
}

function none() {
  return empty("None", "Every run that was handed out has its results.");
}

function listed(runs) {
  const names = Object.keys(runs[0].params);
  return table(
    "Runs that are out",
    ["Run", ...names.map((name) => ({ figures: name })), { figures: "Leased until" }],
    runs
      .slice(0, MOST_ROWS)
      .map((run) => [
        run.id,
        ...names.map((name) => value(run.params[name])),
        moment(run.expires_at),
      ]),
  );
}
