import type { pb } from "@orrery/protocol";
import { printTable } from "../terminal/output.js";

export function printRepositories(repositories: readonly pb.Repository[]): void {
  printTable(
    repositories.map(({ name, stopped, position }) => [name, stopped ? "stopped" : "running", `position ${position}`]),
  );
}
