// Plotly, loaded on first use and dressed like the page.

let loading;

export function plotly() {
  loading ??= new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.src = "plotly.min.js";
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      loading = undefined;
      reject(new Error("The plotting library could not be loaded."));
    };
    document.head.append(script);
  });
  return loading;
}

/** A colour of the style sheet, by its name. */
export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Plotly reads tags and entities in every label, and %{...} in templates. */
export const asText = (text) =>
  String(text)
    .replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;")
    .replaceAll(">", "&gt;")
    .replaceAll("%", "&#37;");

export const axis = (title, more = {}) => ({
  title: { text: asText(title), standoff: 6 },
  gridcolor: colour("grid"),
  linecolor: colour("line"),
  zeroline: false,
  showline: true,
  automargin: true,
  ...more,
});

/** Draw or redraw. The plot is taken down when `signal` aborts. */
export async function draw(element, data, layout, signal, config = {}) {
  const Plotly = await plotly();
  if (signal.aborted) return;
  if (!element.data) signal.addEventListener("abort", () => Plotly.purge(element));
  const look = {
    font: { family: "system-ui, sans-serif", color: colour("text"), size: 12 },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    margin: { l: 56, r: 16, t: 28, b: 44 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
  };
  const tools = {
    responsive: true,
    displaylogo: false,
    modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"],
  };
  await Plotly.react(element, data, { ...look, ...layout }, { ...tools, ...config });
}
