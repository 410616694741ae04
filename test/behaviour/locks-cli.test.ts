import { afterAll, beforeAll, expect, test } from "vitest";
import { startOrrery, type Orrery, type Outcome } from "../harness/index.js";
import { RawClient } from "./raw-client.js";

let orrery: Orrery;
beforeAll(async () => {
  orrery = await startOrrery();
  const raw = new RawClient(orrery.url);
  await raw.seed().finally(() => raw.client.close());
});
afterAll(() => orrery.stop());

const as = (user: string, ...args: string[]): Promise<Outcome> =>
  orrery.cli(args, { url: orrery.url.replace("//", `//${user}@`) });
const json = async (user: string, ...args: string[]) => JSON.parse((await as(user, ...args, "--json")).stdout);

test("lock, locks and unlock take, show, break and free durable locks", async () => {
  const { area } = await json("ann", "lock", "/shop", "--recursive", "--type", "option");
  expect((await as("ann", "lock", "a", "--area", area)).stdout).toBe(`${area}\n`);
  const [refused, listed] = await Promise.all([as("bob", "lock", "b", "--wait", "0.05"), as("bob", "locks")]);
  expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining("ann has had the option lock on b") });
  expect(listed.stdout).toMatch(new RegExp(`^a +write +ann +\\d+ \\w+ +${area} +Item in /shop$`, "m"));
  expect(listed.stdout).toMatch(/^shop +option .* \/shop$/m);

  expect(await json("ann", "unlock", "a", "--area", area, "--type", "option")).toMatchObject({ locks: 3 });
  expect(await json("bob", "unlock", "--break", "b")).toMatchObject({ broken: 1 });
  expect(await json("bob", "locks", "--areas")).toMatchObject([{ id: area, user: "ann", open: false, locks: 2 }]);
  expect((await as("ann", "unlock", "--area", area)).status).toBe(0);
  const [left, again, bare] = await Promise.all([
    json("bob", "locks"),
    as("ann", "unlock", "--area", area),
    as("ann", "unlock"),
  ]);
  expect([left, again.status, bare.status]).toEqual([[], 1, 2]);
  expect(again.stderr).toContain(area);
});
