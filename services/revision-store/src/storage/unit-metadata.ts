import type { pb } from "@orrery/protocol";

export interface Units {
  /**
   * The ids of the units' roots. A deleted root stays here, because other branches and earlier points may still have
   * it.
   */
  readonly roots: ReadonlySet<string>;
  readonly checkMoves: boolean;
}

export const NO_UNITS: Units = { roots: new Set(), checkMoves: false };

export function unitsAfter(before: Units, { body }: pb.Event): Units {
  const change = body?.$case === "unitChanged" ? body.value.change : undefined;
  if (!change) return before;
  if (change.$case === "checkMoves") return { ...before, checkMoves: change.value };
  const roots = new Set(before.roots);
  if (change.$case === "created") roots.add(change.value);
  else roots.delete(change.value);
  return { ...before, roots };
}
