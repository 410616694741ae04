import type { Violation } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import { withSession } from "../connection/connection.js";
import type { ClientOptions } from "../arguments/options.js";
import { count, print, printJson, printNote } from "../terminal/output.js";

export interface ValidateOptions extends ClientOptions {
  readonly limit?: number;
}

export function runValidate(path: string, options: ValidateOptions): Promise<void> {
  return withSession(options, async (session) => {
    const { branch, at, limit, json } = options;
    const violations: Violation[] = [];
    for await (const violation of session.validation.check(path, { branch, at, limit })) {
      violations.push(violation);
      if (!json) print(`${violation.path}  ${violation.object}  ${violation.message}`);
    }
    if (json) printJson(violations);
    if (violations.length === 0) return printNote(`${path} is valid.`);
    const found = `${violations.length === limit ? "at least " : ""}${count(violations.length, "violation")}`;
    throw new OrreryError("INVALID_MODEL", `${path} has ${found}.`);
  });
}

export function runEnforce(setting: "on" | "off" | undefined, options: ClientOptions): Promise<void> {
  return withSession(options, async ({ validation }) => {
    const { branch = "MAIN", json } = options;
    if (setting === undefined) {
      const branches = await validation.enforcedBranches();
      return json ? printJson(branches) : branches.forEach(print);
    }
    const enforced = setting === "on";
    await validation.setEnforced(branch, enforced);
    if (json) printJson({ branch, enforced });
    else print(`${branch} ${enforced ? "refuses" : "takes"} commits that leave an object invalid.`);
  });
}
