/** Finds out for `orrery status` whether commits and events can flow. Any replica can answer, by asking the leaders. */
import { explain } from "@orrery/runtime";
import { askForProblems } from "../../leader/peers.js";
import type { Replica } from "../../leader/replica.js";
import { listRepositories } from "../../storage/repositories.js";

const SHOWN_PROBLEMS = 3;

/** Describes the problems, or returns undefined if there are none. */
export async function diagnose(replica: Replica): Promise<string | undefined> {
  const problems = await findProblems(replica).catch((thrown: unknown) => [explain(thrown).message]);
  const more = problems.splice(SHOWN_PROBLEMS).length;
  if (more > 0) problems.push(`There are ${more} more problems.`);
  return problems.join(" ") || undefined;
}

async function findProblems({ sql, bus, heads }: Replica): Promise<string[]> {
  await heads.probe();
  const { found: repositories } = await listRepositories(sql);
  const leaderless = repositories.filter(({ leader }) => leader === "");
  const leaders = new Set(repositories.flatMap(({ leader }) => leader || []));
  const reported = await Promise.all([...leaders].map((leader) => askForProblems(bus, leader)));
  return [...leaderless.map(({ name }) => `"${name}" has no leader, so it takes no commits.`), ...reported.flat()];
}
