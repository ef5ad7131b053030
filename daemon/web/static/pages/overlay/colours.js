// A colour for each run of an overlay. They read on both light and dark ground.

export const COLOURS = [
  "#2b7bd6",
  "#e07b12",
  "#1f9e5a",
  "#d6403f",
  "#9467d0",
  "#14a3b5",
  "#d660ad",
  "#a08c14",
  "#9c6b55",
  "#7d8b99",
  "#6cb52d",
  "#5b5fe0",
];
export const MOST_RUNS = COLOURS.length;
