/** The colours of a drawing. Those used for text have a contrast of at least 4.5 on white. */
export const PALETTE = {
  canvas: "#f8fafc",
  surface: "#ffffff",
  ink: "#0f172a",
  muted: "#566478",
  line: "#8391a7",
  border: "#cbd5e1",
  indigo: "#4f46e5",
  paleIndigo: "#eef2ff",
  teal: "#0f766e",
  purple: "#9333ea",
  green: "#15803d",
  blue: "#0369a1",
  amber: "#b45309",
  red: "#c81e1e",
  paleRed: "#fef2f2",
} as const;
