/** The steps of undo and redo. Each is kept as the draft that it led to. */
import type { Requests, UndoStep } from "../../src/api.js";

export interface UndoSteps {
  branch: string;
  /** The first entry is the state that undo ends at, and has no step. */
  states: { draft: string | null; step?: UndoStep }[];
  /** The index of the current state. */
  current: number;
  /** The user's choices in conflicts, which an earlier draft would otherwise raise again. */
  settled: Requests["returnTo"]["settled"];
}

export type Direction = "undo" | "redo";

export const NO_STEPS: UndoSteps = { branch: "", states: [], current: 0, settled: [] };

const MAX_STEPS = 100;
const MAX_CHARACTERS = 32_000_000;

/** Adds a step, which led from one draft to another. The steps that had been undone are dropped. */
export function withStep(
  steps: UndoSteps,
  branch: string,
  step: UndoStep,
  before: string | null,
  after: string | null,
): UndoSteps {
  const continues = steps.branch === branch && steps.states.length > 0;
  const earlier = continues ? steps.states.slice(0, steps.current + 1) : [{ draft: before }];
  const states = [...earlier, { draft: after, step }].slice(-MAX_STEPS - 1);
  return limited({ ...steps, branch, states, current: states.length - 1 }, MAX_CHARACTERS);
}

/** Keeps the states nearest to the current one whose drafts fit in a number of characters. */
export function limited(steps: UndoSteps, characters: number): UndoSteps {
  const { states, current } = steps;
  let total = states.reduce((sum, { draft }) => sum + (draft?.length ?? 0), 0);
  let start = 0;
  let end = states.length;
  while (total > characters && end - start > 1) {
    const dropped = current - start >= end - 1 - current ? start++ : --end;
    total -= states[dropped]?.draft?.length ?? 0;
  }
  if (end - start < 2) return { ...steps, states: [], current: 0 };
  return { ...steps, states: states.slice(start, end), current: current - start };
}

/** Returns the step that would be undone or redone, and the state that this leads to. */
export function nextStep(
  { states, current }: UndoSteps,
  direction: Direction,
): { step: UndoStep; index: number; draft: string | null } | undefined {
  const index = direction === "undo" ? current - 1 : current + 1;
  const state = states[index];
  const step = states[Math.max(index, current)]?.step;
  return state && step && { step, index, draft: state.draft };
}
