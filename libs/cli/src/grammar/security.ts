import { InvalidArgumentError, Option, type Command } from "commander";
import type { PasswordOptions, SecureOptions } from "../commands/login.js";
import type { TokenOptions } from "../commands/tokens.js";
import type { ClientOptions } from "../arguments/options.js";
import { clientCommand, examples, OBJECT_OR_PATH, readCommand } from "./common.js";
import { addRealmCommands } from "./realm.js";

const logins = () => import("../commands/login.js");
const tokens = () => import("../commands/tokens.js");

const UNIT_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

export function addSecurityCommands(program: Command): void {
  clientCommand(program, "login", "Log in to a secured repository, for the commands that follow", "login ann")
    .argument("[user]", "the user (default: the URL's)")
    .option("--password-stdin", "read the password from standard input instead of asking")
    .addOption(new Option("--token-stdin", "read a token, such as an issuer's, instead").conflicts("passwordStdin"))
    .action(async (user: string | undefined, options: PasswordOptions) => (await logins()).runLogin(user, options));
  clientCommand(program, "logout", "End the login, and revoke its token", "logout").action(
    async (options: ClientOptions) => (await logins()).runLogout(options),
  );
  clientCommand(program, "whoami", "Show your groups, roles and rights", "whoami --json").action(
    async (options: ClientOptions) => (await logins()).runWhoami(options),
  );
  addPasswordCommands(addRealmCommands(program).user);
  addTokenCommands(program);
  readCommand(
    program,
    "explain",
    "Show which access a user has to an object, and why",
    "explain ann /demo/city.library",
  )
    .argument("<user>", "the user")
    .argument("<object>", OBJECT_OR_PATH)
    .action(async (user: string, object: string, options: ClientOptions) =>
      (await import("../commands/explain.js")).runExplain(user, object, options),
    );
}

export function addSecureCommand(repo: Command): void {
  clientCommand(repo, "secure", "Make a repository ask for credentials, for good", "repo secure main")
    .argument("<name>", "the repository")
    .option("--password-stdin", "read the Administrator's password from standard input (default: generate one)")
    .option("--path <path>", "where the realm goes (default: /security)")
    .addOption(new Option("--type <type>", "whether annotations grant access too").choices(["default", "annotation"]))
    .option("--home-folders", "give each user the folder /home/NAME")
    .action(async (name: string, options: SecureOptions) => (await logins()).runSecure(name, options));
}

function addPasswordCommands(user: Command): void {
  clientCommand(user, "change-password", "Change your own password", "user change-password")
    .option("--password-stdin", "read the old and the new one from two lines of standard input")
    .action(async (options: PasswordOptions) => (await logins()).runChangePassword(options));
  clientCommand(user, "reset-password", "Give a user a new password", "user reset-password ann")
    .argument("<name>", "the user")
    .option("--password-stdin", "read it from standard input (default: generate one)")
    .option("--operator", "use the operator token, when no administrator can log in")
    .action(async (name: string, options: PasswordOptions) => (await logins()).runResetPassword(name, options));
}

function addTokenCommands(program: Command): void {
  const token = program
    .command("token")
    .description("Create, list and revoke tokens for scripts and services")
    .addHelpText("after", examples("token create nightly --expires 90d"));
  const command = (name: string, description: string, example: string): Command =>
    clientCommand(token, name, description, example).option(
      "--user <name>",
      "whose, for administrators (default: yours)",
    );
  command("create", "Create a token, and print it", "token create nightly --expires 90d")
    .argument("<name>", "what to call it")
    .option("--expires <when>", "a time, or a span such as 12h or 90d (default: never)", parseExpiry)
    .action(async (name: string, options: TokenOptions) => (await tokens()).runTokenCreate(name, options));
  command("list", "List the tokens", "token list").action(async (options: TokenOptions) =>
    (await tokens()).runTokenList(options),
  );
  command("revoke", "End a token, and the sessions that use it", "token revoke nightly")
    .argument("<name>", "the token's name")
    .action(async (name: string, options: TokenOptions) => (await tokens()).runTokenRevoke(name, options));
}

function parseExpiry(text: string): Date {
  const [, count, unit = ""] = /^(\d+)([smhd])$/.exec(text) ?? [];
  const time = new Date(/^\d{4}-/.test(text) ? text : Date.now() + Number(count) * (UNIT_MS[unit] ?? NaN));
  if (Number.isNaN(time.getTime()))
    throw new InvalidArgumentError("Give a time in ISO 8601, or a span such as 30m, 12h or 90d.");
  return time;
}
