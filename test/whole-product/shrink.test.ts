import { expect, test } from "vitest";
import { Failure } from "./failure.js";
import { generate } from "./generate.js";
import { parse, report, type Outcome, type Script } from "./script.js";
import { shrink } from "./shrink.js";

test("a failure shrinks to the steps that it needs, and its report can be replayed", async () => {
  const script = generate(1);
  const needed = [script[3], script[20], script[41]] as string[];
  const run = async (steps: Script): Promise<Outcome> => {
    const count = needed.filter((step) => steps.includes(step)).length;
    // A shorter script that breaks another rule must not lead the shrinker away.
    const failure = count >= 2 ? new Failure(count === 3 ? "wanted" : "other", "") : undefined;
    return { failure, script: steps, story: [], commits: 0, inAudit: false };
  };
  const shrunk = await shrink(await run(script), run, 60_000);
  expect(parse(report(shrunk).split("Script: ")[1] as string)).toEqual(needed);
});
