import type { Outcome, Script } from "./script.js";

/** Takes steps out, in ever smaller runs, for as long as the same rule is still broken and there is time. */
export async function shrink(
  failed: Outcome,
  run: (script: Script) => Promise<Outcome>,
  timeoutMs: number,
): Promise<Outcome> {
  const deadline = Date.now() + timeoutMs;
  let best = failed;
  let size = Math.ceil(best.script.length / 2);
  while (size >= 1) {
    const { length } = best.script;
    for (let end = length; end > 0 && Date.now() < deadline; end = Math.min(end - size, best.script.length)) {
      const outcome = await run(best.script.toSpliced(Math.max(0, end - size), Math.min(size, end)));
      if (outcome.failure && outcome.failure.rule === failed.failure?.rule) best = outcome;
    }
    // One step that goes can make others needless.
    if (size > 1 || best.script.length === length) size = Math.floor(size / 2);
  }
  return best;
}
