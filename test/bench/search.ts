/** The explorer's search, asked over HTTP as its page asks it. */
import assert from "node:assert/strict";
import { connect } from "orrery";
import type { Opened, Responses } from "../../services/explorer/src/api.js";
import { spreadIds } from "./history.js";
import { storeModel } from "./model.js";
import { runUntilReady } from "./processes.js";
import type { Workload } from "./workload.js";

const SIZE = 1000;
const SHOWN = 50;

/**
 * Renames an item of the usual model, and then searches for a part of its new name, for a part of every name, and for a
 * text that no name has. The figure is the slowest of the three. `first` is the search that builds the index.
 */
export const search: Workload = {
  unit: "ms",
  async prepare(product, { containers }) {
    const url = await storeModel(product, containers, SIZE);
    const ids = await spreadIds(url, SIZE);
    const explorer = await runUntilReady(["serve", "explorer"], { ORRERY_SERVER_URL: url, ORRERY_EXPLORER_PORT: "0" });
    const origin = `http://${explorer.address.replace("explorer ", "")}`;
    const post = async <Answer>(name: string, request: object, workspace = ""): Promise<Answer> => {
      const headers = { origin, "orrery-repository": new URL(url).pathname.slice(1), "orrery-workspace": workspace };
      const response = await fetch(`${origin}/api/${name}`, { method: "POST", headers, body: JSON.stringify(request) });
      assert.equal(response.status, 200);
      return (await response.json()) as Answer;
    };
    const { workspace } = await post<Opened>("open", {});
    const timed = async (text: string, check: (answer: Responses["search"]) => void): Promise<number> => {
      const start = performance.now();
      const answer = await post<Responses["search"]>("search", { branch: "MAIN", text }, workspace);
      const ms = performance.now() - start;
      check(answer);
      return ms;
    };
    const findsNothing = ({ found }: Responses["search"]): void => assert.deepEqual(found, []);
    let rounds = 0;
    return {
      details: { first: Math.round(await timed("no such name", findsNothing)) },
      async round() {
        const id = ids[rounds++ % ids.length] as string;
        await using session = await connect(url);
        const transaction = await session.openTransaction();
        (await transaction.getObject(id)).name = `item renamed ${rounds} times`;
        await transaction.commit();
        return Math.max(
          await timed(`named ${rounds} t`, ({ found }) => {
            assert.deepEqual(
              found.map(({ item }) => item.id),
              [id],
            );
          }),
          await timed("tem", ({ found, more }) => {
            assert.deepEqual([found.filter(({ item }) => item.name.includes("tem")).length, more], [SHOWN, true]);
          }),
          await timed("no such name", findsNothing),
        );
      },
      finish: () => explorer.stop(),
    };
  },
};
