import type { BlamedValue, Origin } from "@orrery/client";
import { ROOT_ID } from "@orrery/model";
import { idOf, toJson } from "../arguments/feature-values.js";
import type { ClientOptions } from "../arguments/options.js";
import { findTarget } from "../arguments/target.js";
import { openView, withSession } from "../connection/connection.js";
import { describeFeatureValue, featureTitle } from "../reports/changes.js";
import { labellerOf } from "../reports/difference.js";
import { print, printJson, printTable } from "../terminal/output.js";

/** The longest value in a column, so that one long text does not push all comments off the screen. */
const MAX_VALUE_LENGTH = 60;

export function runBlame(text: string, options: ClientOptions): Promise<void> {
  return withSession(options, async (session) => {
    const view = await openView(session, options);
    const target = await findTarget(view, text);
    const id = "node" in target ? target.node.id : idOf(target.object);
    const blame = await session.blame(id, { branch: view.branch, at: view.position });
    const label = labellerOf(blame);
    const { class: type, created } = blame;
    if (options.json) {
      const values = blame.values.map((blamed) => ({ ...blamed, value: toJson(blamed.value) }));
      return printJson({ id, class: type.name, label: label(id), created, values });
    }
    const describe = ({ feature, index, value }: BlamedValue): string => {
      const characters = Array.from(describeFeatureValue(type, feature, value, label));
      const shown = characters.slice(0, MAX_VALUE_LENGTH).join("") + (characters.length > MAX_VALUE_LENGTH ? "…" : "");
      return `${featureTitle(feature)}${index === null ? "" : `[${index}]`} ${shown}`;
    };
    print(label(id));
    // The root folder comes with the repository, so no commit has created it.
    if (id === ROOT_ID) return;
    printTable([rowOf(created, "created"), ...blame.values.map((blamed) => rowOf(blamed, describe(blamed)))]);
  });
}

function rowOf({ commit, mergedBy }: Origin, what: string): string[] {
  if (!commit) return ["-", "-", "-", what, "(in a change that you may not see)"];
  const route = mergedBy && `(from ${commit.branch}, brought by ${mergedBy.user} in commit ${mergedBy.position})`;
  const why = [commit.comment, route].filter(Boolean).join("  ");
  return [String(commit.position), commit.time.toISOString(), commit.user, what, why];
}
