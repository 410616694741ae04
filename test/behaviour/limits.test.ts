import type { ModelObject } from "@orrery/client";
import { LIMITS, repositoryMethods } from "@orrery/protocol";
import { expect, onTestFinished, test } from "vitest";
import { useRepositories } from "./items.js";
import { RawClient } from "./raw-client.js";

const newRepository = useRepositories();
const refusal = (limit: string | number) => ({
  code: "LIMIT_EXCEEDED",
  message: expect.stringContaining(String(limit)),
});

test("a value or a nesting past its limit is refused, and one at the limit is stored", async () => {
  const { view, resource, a } = await (await newRepository()).edit("ann");
  a.name = "x".repeat(LIMITS.valueBytes + 1);
  await expect(view.commit()).rejects.toMatchObject(refusal("16 MiB"));
  view.rollback();

  const innermost = view.create("Item");
  let outermost: ModelObject = innermost;
  for (let depth = 0; depth < LIMITS.nesting; depth++) outermost = view.create("Item", { detail: outermost });
  resource.contents.push(outermost);
  await view.commit();
  innermost.detail = view.create("Item");
  await expect(view.commit()).rejects.toMatchObject(refusal(LIMITS.nesting));
});

test("a session with too many subscriptions is refused another, until one ends, and others are served", async () => {
  const repository = await newRepository();
  const [greedy, modest] = [await repository.connect("ann"), await repository.connect("bob")];
  const subscribe = async (session = greedy) => {
    const events = session.events({ progress: true });
    await events.next();
    return events;
  };
  // The session's own stream is the first.
  const open = await Promise.all(Array.from({ length: LIMITS.subscriptionsPerSession - 1 }, () => subscribe()));
  await expect(subscribe()).rejects.toMatchObject(refusal(LIMITS.subscriptionsPerSession));
  await subscribe(modest);
  await open[0]!.return?.();
  await expect.poll(() => subscribe().then(() => "served")).toBe("served");
});

test("a session with too many views is refused another, until one is closed", async () => {
  const session = await (await newRepository()).connect("ann");
  const views = await Promise.all(Array.from({ length: LIMITS.viewsPerSession }, () => session.openView()));
  await expect(session.openView()).rejects.toMatchObject(refusal(LIMITS.viewsPerSession));
  await views[0].close();
  await session.openView();
});

test("a connection with too many requests in progress is refused another, and others are served", async () => {
  const { url } = await newRepository();
  const [greedy, modest] = [new RawClient(url), new RawClient(url)];
  const { path, requestSerialize, responseDeserialize } = repositoryMethods.commitLarge;
  const unfinished = Array.from({ length: LIMITS.requestsPerSession }, () =>
    greedy.client.makeClientStreamRequest(path, requestSerialize, responseDeserialize, greedy.metadata(), () => {}),
  );
  onTestFinished(() => {
    for (const call of unfinished) call.cancel();
    for (const { client } of [greedy, modest]) client.close();
  });
  const answerTo = (raw: RawClient): Promise<string> => raw.head().then(() => "served", String);
  await expect.poll(() => answerTo(greedy)).toMatch(`at most ${LIMITS.requestsPerSession} requests`);
  expect(await answerTo(modest)).toBe("served");
  unfinished[0].cancel();
  await expect.poll(() => answerTo(greedy)).toBe("served");
});
