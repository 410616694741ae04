const KEY = "orrery:theme";

/** Applies the theme that the user chose. Until they choose one, the system's theme applies. */
export function applyTheme(): void {
  try {
    document.documentElement.style.colorScheme = localStorage.getItem(KEY) ?? "";
  } catch {
    // The browser's storage is turned off.
  }
}

export function toggleTheme(): void {
  const { style } = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (style.colorScheme || system) === "dark" ? "light" : "dark";
  style.colorScheme = next === system ? "" : next;
  localStorage.setItem(KEY, style.colorScheme);
}
