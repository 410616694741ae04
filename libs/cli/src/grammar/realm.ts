import type { RealmItemKind } from "@orrery/client";
import { Argument, Option, type Command } from "commander";
import type { PathOptions, PermitOptions } from "../commands/permissions.js";
import type { AssigneeOptions } from "../commands/realm.js";
import { collect, type CommitOptions } from "../arguments/options.js";
import { clientCommand, examples } from "./common.js";

const realm = () => import("../commands/realm.js");
const permissions = () => import("../commands/permissions.js");

const RIGHTS = "create-branch rename-branch delete-branch create-tag update-tag delete-tag register-package".split(" ");
const AS_GROUP = ["--group", "the name is a group's, where a user has it too"] as const;

export function addRealmCommands(program: Command): { user: Command } {
  const user = addUserCommands(program);
  addGroupCommands(program);
  addRoleCommands(program);
  const example = "grant ann write /demo";
  withPathOptions(edit(program, "grant", "Give a user or a group access to a path, or take it back", example))
    .argument("<name>", "the user or group")
    .addArgument(new Argument("<access>", "none takes an earlier grant back").choices(["read", "write", "none"]))
    .argument("<path>", "a folder or a resource, with all that is in it")
    .option(...AS_GROUP)
    .action(async (name: string, access: string, path: string, options: PathOptions) =>
      (await permissions()).runGrant(name, access, path, options),
    );
  addIssuerCommands(program);
  return { user };
}

function edit(parent: Command, name: string, description: string, ...lines: string[]): Command {
  return clientCommand(parent, name, description, ...lines).option("-m <comment>", "the commit's comment");
}

/**
 * Adds a command for one kind of realm item, with `list`, `remove` and `add`. Returns it and `add`, whose action the
 * caller sets.
 */
function topic(program: Command, kind: RealmItemKind, description: string, sample: string): [Command, Command] {
  const noun = kind.toLowerCase();
  const parent = program
    .command(noun)
    .description(description)
    .addHelpText("after", examples(`${noun} add ${sample}`));
  const add = edit(parent, "add", `Add the ${noun}`, `${noun} add ${sample}`).argument("<name>", `the ${noun}'s name`);
  clientCommand(parent, "list", `List the ${noun}s`, `${noun} list --json`).action(async (options: CommitOptions) =>
    (await realm()).runList(kind, options),
  );
  edit(parent, "remove", `Remove the ${noun}`, `${noun} remove ${sample.replace(/ .*/, "")}`)
    .argument("<name>", `the ${noun}`)
    .action(async (name: string, options: CommitOptions) => (await realm()).runRemove(kind, name, options));
  return [parent, add];
}

function withPathOptions(command: Command): Command {
  const styles = ["tree", "exact", "ant", "regex"];
  return command
    .addOption(new Option("--style <style>", "how the path matches").choices(styles).default("tree"))
    .option("--no-parents", "do not let the folders above the path be read")
    .option("--on <branches>", "only on branches whose path matches, as in MAIN/feature-* (repeatable)", collect);
}

function addUserCommands(program: Command): Command {
  const [user, add] = topic(
    program,
    "User",
    "Add, list, lock and remove users, and set passwords",
    "ann --password-stdin",
  );
  add
    .option("--password-stdin", "read the password from standard input (default: the user has none yet)")
    .option("--group <name>", "a group to join (repeatable; default: Users)", collect)
    .option("--role <name>", "a role to have (repeatable)", collect)
    .action(async (name: string, options: CommitOptions) => (await realm()).runUserAdd(name, options));
  for (const [verb, description] of [
    ["lock", "Shut a user out, and end their sessions"],
    ["unlock", "Let a locked user in again"],
  ] as const) {
    edit(user, verb, description, `user ${verb} ann`)
      .argument("<name>", "the user")
      .action(async (name: string, options: CommitOptions) =>
        (await realm()).runUserLock(name, verb === "lock", options),
      );
  }
  edit(user, "default", "Set the access that users have to everything, at least", "user default read --user ann")
    .addArgument(new Argument("<access>", "the access").choices(["none", "read", "write", "unset"]))
    .option("--user <name>", "set this user's own, which counts instead of the realm's")
    .action(async (access: string, options: CommitOptions) => (await realm()).runDefault(access, options));
  return user;
}

function addGroupCommands(program: Command): void {
  const [group, add] = topic(program, "Group", "Add, list and remove groups, and change their members", "Suppliers");
  add.action(async (name: string, options: CommitOptions) => (await realm()).runAdd("Group", name, {}, options));
  for (const [verb, description] of [
    ["join", "Make a user a member of a group, or let another group inherit from it"],
    ["leave", "Undo a join"],
  ] as const) {
    edit(group, verb, description, `group ${verb} Suppliers ann`)
      .argument("<group>", "the group")
      .argument("<member>", "the user or group")
      .option(...AS_GROUP)
      .action(async (name: string, member: string, options: AssigneeOptions) =>
        (await realm()).runMembership(name, member, verb === "join", options),
      );
  }
}

function addRoleCommands(program: Command): void {
  const [role, add] = topic(program, "Role", "Define roles, and give them to users and groups", "Editor");
  add.action(async (name: string, options: CommitOptions) => (await realm()).runAdd("Role", name, {}, options));
  const command = (...given: [name: string, description: string, ...lines: string[]]): Command =>
    edit(role, ...given).argument("<role>", "the role");
  clientCommand(role, "show", "Show a role's rights and permissions", "role show Editor")
    .argument("<role>", "the role")
    .action(async (name: string, options: CommitOptions) => (await permissions()).runRoleShow(name, options));
  const lines = ["--path /demo --on 'MAIN/*'", "--class Book --where 'self.pages < 100'"];
  const description = "Give a role access to what matches all the conditions";
  withPathOptions(command("permit", description, ...lines.map((line) => `role permit Editor write ${line}`)))
    .addArgument(new Argument("<access>", "the access").choices(["read", "write"]))
    .option("--path <pattern>", "nodes at this path, and the objects in them")
    .option("--package <uri>", "objects of this package's classes")
    .option("--class <name>", "objects of exactly this class")
    .option("--subtypes", "with --class: of its subtypes too")
    .option("--where <cel>", "objects for which this holds, over self, path, branch, position and user")
    .action(async (name: string, access: string, options: PermitOptions) =>
      (await permissions()).runPermit(name, access, options),
    );
  command("retract", "Take a permission from a role", "role retract Editor Zx3kQ9aa1bQc0003")
    .argument("<permission>", "its id, as `orrery role show` prints it")
    .action(async (name: string, id: string, options: CommitOptions) =>
      (await permissions()).runRetract(name, id, options),
    );
  for (const [verb, description] of [
    ["assign", "Give a role to a user or a group"],
    ["unassign", "Take a role from a user or a group"],
  ] as const) {
    command(verb, description, `role ${verb} Editor ann`)
      .argument("<name>", "the user or group")
      .option(...AS_GROUP)
      .action(async (name: string, assignee: string, options: AssigneeOptions) =>
        (await realm()).runAssignment(name, assignee, verb === "assign", options),
      );
  }
  for (const [verb, description] of [
    ["allow", "Give a role rights over branches, tags or packages"],
    ["disallow", "Take such rights from a role"],
  ] as const) {
    command(verb, description, `role ${verb} Editor create-branch create-tag`)
      .addArgument(new Argument("<rights...>", "the rights").choices(RIGHTS))
      .action(async (name: string, rights: string[], options: CommitOptions) =>
        (await realm()).runRights(name, rights, verb === "allow", options),
      );
  }
}

function addIssuerCommands(program: Command): void {
  type IssuerOptions = CommitOptions & Record<"audience" | "userClaim" | "userPrefix" | "groupsClaim", string>;
  const sample = "company https://login.example.com --audience orrery --groups-claim groups";
  const [, add] = topic(program, "Issuer", "Trust the tokens of OpenID Connect issuers", sample);
  add
    .argument("<issuer>", "its URL, exactly as in the claim iss")
    .requiredOption("--audience <audience>", "what the claim aud must hold")
    .option("--user-claim <claim>", "the claim that names the user", "sub")
    .option("--user-prefix <text>", "goes before that name, to keep it apart from the realm's own users")
    .option("--groups-claim <claim>", "the claim that lists groups of the realm")
    .action(async (name: string, url: string, options: IssuerOptions) => {
      const { audience, userClaim, userPrefix = "", groupsClaim = "" } = options;
      await (await realm()).runAdd("Issuer", name, { url, audience, userClaim, userPrefix, groupsClaim }, options);
    });
}
