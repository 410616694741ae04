import { readFileSync } from "node:fs";
import { expect, test } from "vitest";

test("npm's scripts use only what the shells of Windows and POSIX have in common", () => {
  const { scripts } = JSON.parse(readFileSync("package.json", "utf8")) as { scripts: Record<string, string> };
  const commands = Object.values(scripts).flatMap((script) => script.split(" && "));
  const portable = /^(node|vitest|eslint|prettier|tsc|buf|depcruise)( [\w./:=-]+)*$/;
  expect(commands.filter((command) => !portable.test(command))).toEqual([]);
});
