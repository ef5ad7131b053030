// Describing one sample in a form, and samples in a table.

import { field, h } from "../../core/dom.js";

const TYPES = ["sample", "standard", "qc", "blank"];
const NUMBERS = {
  level: "Level",
  volume_ul: "Volume (µL)",
  dilution: "Dilution",
  istd_amount: "ISTD amount",
};

export function sampleFields() {
  return [
    field("Sample name", h("input", { name: "name", maxlength: 256, autocomplete: "off" })),
    h(
      "div",
      { class: "fields" },
      field("Vial", h("input", { name: "vial", maxlength: 256, autocomplete: "off" })),
      field(
        "Type",
        h(
          "select",
          { name: "type" },
          TYPES.map((type) => h("option", {}, type)),
        ),
      ),
      Object.entries(NUMBERS).map(([name, label]) =>
        field(
          label,
          h("input", { name, type: "number", min: 0, step: name === "level" ? 1 : "any" }),
        ),
      ),
    ),
  ];
}

/** The sample that a form's values describe, or null if nothing was filled in. */
export function sampleOf(values) {
  const given = (key) => values[key].trim() !== "";
  const entries = [
    ...["name", "vial"].filter(given).map((key) => [key, values[key].trim()]),
    ...Object.keys(NUMBERS)
      .filter(given)
      .map((key) => [key, Number(values[key])]),
  ];
  if (!entries.length && values.type === "sample") return null;
  return { ...Object.fromEntries(entries), type: values.type };
}

/** For rows that have a `sample`. */
export const SAMPLE_COLUMNS = [
  { heading: "Vial", cell: ({ sample }) => sample.vial },
  { heading: "Sample", cell: ({ sample }) => sample.name },
  {
    heading: "Type",
    cell: ({ sample }) => (sample.level ? `${sample.type}, level ${sample.level}` : sample.type),
  },
];
