import { addedLargeValues, largeMessageOf, type LargeValue } from "@orrery/model";
import { OrreryError, type internal, type Problem } from "@orrery/protocol";
import type { Guard } from "../../commit/guard.js";
import { mayCommit } from "./access.js";
import { isSame, RepositoryContent } from "./repository-content.js";

interface Use {
  readonly object: string;
  readonly feature: string;
  readonly value: LargeValue;
}

/**
 * Refuses a commit that uses content which is missing or not available to its author. Otherwise it marks the content as
 * kept, so that the sweeper never removes it.
 */
export const guardContent: Guard = ({ effects, side, context: { call } }, group) => {
  const uses: Use[] = [];
  for (const { change } of side ? [...side.effects, ...effects] : effects) {
    for (const delta of change.deltas) {
      for (const value of addedLargeValues(delta)) uses.push({ object: change.id, feature: delta.feature.name, value });
    }
  }
  if (uses.length === 0) return undefined;
  return keep(new RepositoryContent(group.sql, group.writer.key, call.user), call, uses);
};

async function keep(content: RepositoryContent, call: internal.Call, uses: readonly Use[]): Promise<undefined> {
  const found = await content.find(uses.map(({ value }) => value.id));
  const missing = uses.filter(({ value }) => {
    const stored = found.get(value.id);
    return !isSame(stored, largeMessageOf(value)) || !mayCommit(call, stored);
  });
  if (missing.length > 0) {
    const headline = "The commit uses content that has not been uploaded, or not lately. Upload it, and commit again:";
    throw OrreryError.listing("NOT_FOUND", headline, missing.map(problemOf));
  }
  const fresh = [...found.values()].filter(({ kept }) => !kept).map(({ key }) => key);
  // If the sweeper has just removed some of the content, a second attempt finds out which, and reports it.
  return (await content.keep(fresh)) ? undefined : keep(content, call, uses);
}

function problemOf({ object, feature, value }: Use): Problem {
  return { message: `Object ${object}, feature ${feature}: ${value.id}, of ${value.size} bytes`, object, feature };
}
