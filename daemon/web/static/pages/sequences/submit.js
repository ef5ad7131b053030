// A new sequence: its table is read and checked before it can be submitted.

import { path, post, upload } from "../../core/api.js";
import { field, fill, h, notify, table } from "../../core/dom.js";
import { SAMPLE_COLUMNS } from "./sample.js";

const MOST_LINES_SHOWN = 200;
const ON_ERROR = { pause: "Pause", skip: "Go on to the next", abort: "Abort the sequence" };
const EXAMPLE = "Vial,Name,Type,Level,Replicates\r\n1,Blank,blank,,1\r\n2,Sample A,sample,,2\r\n";
const COLUMNS = [
  { heading: "Line", number: true, cell: ({ line }) => line },
  ...SAMPLE_COLUMNS,
  { heading: "Injections", number: true, cell: ({ replicates }) => replicates },
  { heading: "Volume (µL)", number: true, cell: ({ sample }) => sample.volume_ul },
  { heading: "Dilution", number: true, cell: ({ sample }) => sample.dilution },
  {
    heading: "Method",
    cell: ({ method }) => method ?? h("span", { class: "muted" }, "the instrument's"),
  },
];

export const tableInput = () =>
  h("input", { type: "file", name: "table", accept: ".csv,.tsv,.txt,.xlsx" });

export const readTable = (file) => upload("/sequence-tables", { name: file.name }, file);

export function submission(instruments, preferred) {
  const option = ({ name }) => h("option", { value: name, selected: name === preferred }, name);
  const instrument = h("select", { onchange: check }, instruments.map(option));
  const file = tableInput();
  const name = h("input", { maxlength: 256, required: true });
  const onError = h(
    "select",
    {},
    Object.entries(ON_ERROR).map(([value, label]) => h("option", { value }, label)),
  );
  const shutdown = h("input", { placeholder: "none", onchange: check });
  const send = h("button", { class: "primary", disabled: true }, "Submit");
  const example = h(
    "a",
    { download: "sequence.csv", href: `data:text/csv,${encodeURIComponent(EXAMPLE)}` },
    "an example",
  );
  const outcome = h(
    "div",
    { class: "stack" },
    h("div", { class: "muted" }, "Choose a CSV or xlsx table, or begin from ", example, "."),
  );
  const route = () => path`/instruments/${instrument.value}/sequences`;
  const request = () => ({ lines, shutdown_method: shutdown.value.trim() || null });
  let reading;
  let lines;
  let checks = 0;

  // Or the same file, once mended, would not count as a change.
  file.addEventListener("click", () => {
    file.value = "";
  });
  file.addEventListener("change", () => {
    const [chosen] = file.files;
    if (!chosen) return;
    name.value = chosen.name.replace(/\.\w+$/, "");
    reading = readTable(chosen);
    check();
  });

  async function check() {
    if (!reading) return;
    const turn = ++checks;
    send.disabled = true;
    fill(outcome, h("div", { class: "muted" }, "Checking…"));
    let read = [];
    let verdict;
    try {
      read = await reading;
      if (turn !== checks) return;
      lines = read;
      const { injections } = await post(`${route()}/check`, request());
      verdict = {
        kind: "pass",
        text: `Checked against ${instrument.value}: ${injections} injection${injections > 1 ? "s" : ""}.`,
      };
    } catch (error) {
      verdict = { kind: "fail", text: error.message };
    }
    if (turn !== checks) return;
    send.disabled = verdict.kind !== "pass";
    fill(
      outcome,
      h("p", { class: `banner ${verdict.kind}`, role: "status" }, verdict.text),
      preview(read, verdict.text),
    );
  }

  async function onsubmit(event) {
    event.preventDefault();
    send.disabled = true;
    try {
      const { id } = await post(route(), {
        ...request(),
        name: name.value,
        on_error: onError.value,
      });
      location.hash = path`#/sequences/${id}`;
    } catch (error) {
      notify(error.message, "fail");
      send.disabled = false;
    }
  }

  return h(
    "form",
    { class: "card stack submission", onsubmit },
    h(
      "div",
      { class: "row" },
      field("Instrument", instrument),
      field("Table", file),
      field("Name", name),
      field("If an injection fails", onError),
      field("Shutdown method", shutdown),
      send,
    ),
    outcome,
  );
}

function preview(lines, problems) {
  const faulty = new Set([...problems.matchAll(/^line (\d+):/gm)].map((match) => Number(match[1])));
  const shown = lines.filter(({ line }, n) => n < MOST_LINES_SHOWN || faulty.has(line));
  const more = lines.length - shown.length;
  return [
    shown.length > 0 &&
      table(COLUMNS, shown, ({ line }) => ({ class: faulty.has(line) ? "faulty" : null })),
    more > 0 && h("div", { class: "muted" }, `And ${more} more lines.`),
  ];
}
