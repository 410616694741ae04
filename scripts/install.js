import { execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

const readJson = (file) => JSON.parse(readFileSync(file, "utf8"));

/** Installs the dependencies unless they are there as locked, so that a fresh clone needs no step of its own. */
export function installDependencies() {
  const { packages } = readJson("package-lock.json");
  const installed = ([folder, { version }]) =>
    existsSync(`${folder}/package.json`) && readJson(`${folder}/package.json`).version === version;
  if (Object.entries(packages).every((entry) => !entry[0] || entry[1].optional || installed(entry))) return;
  // The flags undo what an outer npm passes down when it prepares a git dependency.
  const flags = ["--include=dev", "--global=false", "--location=project", "--prefix=.", "--dry-run=false"];
  // Through a shell, since on Windows npm is a batch file.
  execSync(`npm ci --ignore-scripts --no-audit --no-fund ${flags.join(" ")}`, { stdio: ["ignore", 2, 2] });
}
