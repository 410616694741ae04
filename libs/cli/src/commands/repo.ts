import { withOperator } from "../connection/connection.js";
import type { ClientOptions } from "../arguments/options.js";
import { print, printJson } from "../terminal/output.js";
import { printRepositories } from "../reports/repository-table.js";

const DONE = { create: "Created", stop: "Stopped", start: "Started", delete: "Deleted" };

export function runRepoList(options: ClientOptions): Promise<void> {
  return withOperator(options, async (operator) => {
    const repositories = await operator.listRepositories();
    if (options.json) printJson(repositories);
    else printRepositories(repositories);
  });
}

export function runRepoChange(verb: keyof typeof DONE, name: string, options: ClientOptions): Promise<void> {
  return withOperator(options, async (operator) => {
    const repository = await operator[`${verb}Repository`](name);
    if (options.json) printJson(repository ?? { name });
    else print(`${DONE[verb]} repository ${name}`);
  });
}
