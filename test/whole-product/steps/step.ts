import type { Dice } from "../dice.js";
import type { World } from "../world.js";

/** One thing that a user does. It makes its choices with the dice alone, and does nothing if there is nothing to choose. */
export type Action = (world: World, user: string, dice: Dice, near?: string) => Promise<void>;

/** By name, each with how often it comes up in proportion to the others. With 0, `generate` places it itself. */
export type Actions = Record<string, readonly [weight: number, action: Action]>;
