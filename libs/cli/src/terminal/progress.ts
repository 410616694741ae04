import { printable } from "./output.js";

const CLEAR_LINE = "\r\x1b[K";
const REDRAW_MS = 100;

/** Runs work while showing a status line. The line appears only on a terminal, and is erased afterwards. */
export async function withProgress<T>(first: string, work: (show: (text: string) => void) => Promise<T>): Promise<T> {
  const { stderr } = process;
  if (!stderr.isTTY) return work(() => undefined);
  const start = performance.now();
  let text = first;
  let drawn = start;
  const draw = (): void => {
    drawn = performance.now();
    const line = `${((drawn - start) / 1000).toFixed(1)}s ${printable(text)}`;
    stderr.write(CLEAR_LINE + line.slice(0, (stderr.columns || 80) - 1));
  };
  const timer = setInterval(draw, REDRAW_MS);
  try {
    return await work((next) => {
      text = next;
      // Parsing can keep the timer from firing.
      if (performance.now() - drawn > REDRAW_MS) draw();
    });
  } finally {
    clearInterval(timer);
    stderr.write(CLEAR_LINE);
  }
}
