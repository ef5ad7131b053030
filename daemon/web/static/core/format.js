// Numbers and times as text.

export const NONE = "–";

/** To so many significant digits, without an exponent where that reads well. */
export function figure(value, digits = 5) {
  if (value == null) return NONE;
  if (typeof value !== "number") return String(value);
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e9)) return value.toExponential(digits - 1);
  return size >= 10 ** digits ? value.toFixed(0) : value.toPrecision(digits);
}

export const fixed = (value, decimals) => (value == null ? NONE : value.toFixed(decimals));

/** In the viewer's time zone, in the order of ISO 8601. */
export const when = (label) => (label ? new Date(label).toLocaleString("sv") : NONE);

/** Minutes, in the unit that suits them. */
export function duration(minutes) {
  const seconds = Math.round(minutes * 60);
  if (seconds < 120) return `${seconds} s`;
  const whole = Math.round(minutes);
  return whole < 120 ? `${whole} min` : `${Math.floor(whole / 60)} h ${whole % 60} min`;
}

/** What an area's unit has after the signal's: nothing, once divided by the migration time. */
export const areaSuffix = (peaks) =>
  peaks.some(({ area, migration }) => (migration?.measured_area ?? area) !== area) ? "" : "·s";
