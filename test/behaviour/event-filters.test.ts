import type { EventOptions, Session } from "@orrery/client";
import { expect, test } from "vitest";
import { idOf, useRepositories } from "./items.js";

const newRepository = useRepositories();

/** Each commit as its comment and the number of its changes, and any other event as its kind. */
async function heard(session: Session, from: number, options: EventOptions): Promise<string[]> {
  const events: string[] = [];
  for await (const event of session.events({ from, until: session.position, ...options })) {
    events.push(event.kind === "commit" ? `${event.comment} ${event.changes.length}` : event.kind);
  }
  return events;
}

test("EVT-4 a subscription is narrowed by kind, branch, class and path", async () => {
  const { session, view, resource, a, leaf } = await (await newRepository()).edit("ann");
  const from = session.position + 1;
  const other = await view.createResource("/shopping/list");
  other.contents.push(view.create("Other"));
  a.count = 1;
  await view.commit({ comment: "both" });
  await session.branches.create("draft");
  const draft = await session.openTransaction({ branch: "draft" });
  (await draft.getObject(idOf(a))).count = 2;
  await draft.commit({ comment: "draft" });
  a.children.remove(leaf);
  await view.commit({ comment: "delete" });
  await resource.moveTo("/archive");
  await view.commit({ comment: "move" });

  expect(await heard(session, from, { kinds: ["branch"] })).toEqual(["branch"]);
  expect(await heard(session, from, { branches: ["draft"] })).toEqual(["branch", "draft 1"]);
  const commits = { kinds: ["commit"], branches: ["MAIN"] } satisfies EventOptions;
  expect(await heard(session, from, { ...commits, classes: ["Other"] })).toEqual(["both 1"]);
  expect(await heard(session, from, { ...commits, paths: ["/shop"] })).toEqual(["both 1", "delete 2", "move 1"]);
  expect(await heard(session, from, { ...commits, paths: ["/shopping"], classes: ["Item"] })).toEqual([]);
  await expect(heard(session, from, { classes: ["Itme"] })).rejects.toThrow('class "Itme"');
});
