import type { pb } from "@orrery/protocol";

type NameIn<Enum> = Exclude<keyof Enum, "UNSPECIFIED" | "UNRECOGNIZED">;

/** A right that a role can grant in addition to access to objects, such as the right to create branches. */
export type Right = NameIn<typeof pb.Right>;

export function nameOf<Enum extends Record<string, number>>(values: Enum, value: number): NameIn<Enum> {
  return Object.keys(values).find((name) => values[name] === value) as NameIn<Enum>;
}
