import { CONTAINER, RESOURCE } from "@orrery/model";
import { OrreryError, type Problem } from "@orrery/protocol";
import type { Guard, JudgedCommit } from "../../commit/guard.js";
import { readAfter, readHead } from "../../commit/judged-states.js";
import type { Units } from "../../storage/unit-metadata.js";
import { ContainerTree } from "./container-tree.js";

/**
 * Refuses a commit that puts one unit inside another. If moves are checked, it also refuses moving an object out of its
 * unit.
 */
export const guardUnits: Guard = (commit, group) => {
  const { units } = group.state.metadata;
  return units.roots.size === 0 ? undefined : check(commit, units);
};

async function check(commit: JudgedCommit, { roots, checkMoves }: Units): Promise<undefined> {
  // A creation counts too, because a merge or a revert can bring a deleted root back in another place.
  const placed = commit.effects
    .filter(({ change: { id, kind, deltas } }) =>
      kind === "update"
        ? deltas.some(({ feature }) => feature === CONTAINER || feature === RESOURCE)
        : kind === "create" && roots.has(id),
    )
    .map(({ change }) => change.id);
  if (placed.length === 0) return;

  const compare = async (ids: readonly string[]): Promise<{ id: string; left: string[]; joined: string[] }[]> => {
    const before = await ContainerTree.of(ids, readHead(commit.head));
    const after = await ContainerTree.of(ids, readAfter(commit));
    return ids.map((id) => {
      const was = before.above(id);
      const is = after.above(id);
      const only = (a: Set<string>, b: Set<string>): string[] => [...a].filter((x) => roots.has(x) && !b.has(x));
      return { id, left: only(was, is), joined: only(is, was) };
    });
  };
  const moves = await compare(placed);
  if (checkMoves) {
    refuse(
      "The commit would move objects out of their units. Leave them there, or switch move checking off:",
      moves.flatMap(({ id, left }) => left.map((root) => problem(id, "would leave", root))),
    );
  }
  if (moves.every(({ joined }) => joined.length === 0)) return;
  refuse(
    "The commit would put one unit in another, and units cannot nest. Delete one of them first:",
    (await compare([...roots])).flatMap(({ id, joined }) => joined.map((root) => problem(id, "would enter", root))),
  );
}

function problem(object: string, what: string, root: string): Problem {
  return { message: `Object ${object} ${what} the unit of ${root}`, object, target: root };
}

function refuse(headline: string, problems: readonly Problem[]): void {
  if (problems.length > 0) throw OrreryError.listing("INTEGRITY", headline, problems);
}
