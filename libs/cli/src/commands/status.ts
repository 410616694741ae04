import { OrreryError } from "@orrery/protocol";
import { withOperator } from "../connection/connection.js";
import type { ClientOptions } from "../arguments/options.js";
import { count, print, printJson, printTable } from "../terminal/output.js";
import { printRepositories } from "../reports/repository-table.js";

export function runStatus(options: ClientOptions): Promise<void> {
  return withOperator(options, async (operator) => {
    const status = await operator.status();
    if (options.json) {
      printJson(status);
    } else {
      printTable(status.services.map(({ name, problem }) => [name, problem || "ok"]));
      print("");
      printRepositories(status.repositories);
      print("");
      print(`${count(status.sessions, "session")} on this replica`);
    }
    const unwell = status.services.filter(({ problem }) => problem !== "").map(({ name }) => name);
    if (unwell.length > 0)
      throw new OrreryError("UNAVAILABLE", `Not healthy: ${unwell.join(", ")}. See the server's log.`);
  });
}
