/** Compiles programs as a user would: against the declarations of the built package, under its name. */
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative, resolve } from "node:path";
import ts from "typescript";
import { emitDeclarations } from "../../scripts/declarations.js";

export interface Project {
  readonly folder: string;
  /** Writes the files, and gives the compiler's complaints about them. A `@ts-expect-error` that is idle is one. */
  compile(files: Record<string, string>): string[];
  /** What an editor offers where the last of the files has a `|`. */
  completions(files: Record<string, string>): string[];
  remove(): void;
}

const OPTIONS: ts.CompilerOptions = {
  strict: true,
  noEmit: true,
  noUnusedLocals: true,
  verbatimModuleSyntax: true,
  erasableSyntaxOnly: true,
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2023,
  lib: ["lib.es2023.d.ts"],
  skipLibCheck: true,
};

/** `npm test` builds no declarations, so the project gets its own. */
export function createProject(): Project {
  const folder = mkdtempSync(join(tmpdir(), "orrery-types-"));
  const installed = join(folder, "node_modules/orrery");
  mkdirSync(installed, { recursive: true });
  writeFileSync(join(folder, "package.json"), '{"type": "module"}');
  copyFileSync("package.json", join(installed, "package.json"));
  symlinkSync(resolve("node_modules"), join(installed, "node_modules"));
  emitDeclarations(join(installed, "dist"));

  let roots: string[] = [];
  const versions = new Map<string, number>();
  const service = ts.createLanguageService({
    ...ts.sys,
    useCaseSensitiveFileNames: () => true,
    getCurrentDirectory: () => folder,
    getCompilationSettings: () => OPTIONS,
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    getScriptFileNames: () => roots,
    getScriptVersion: (file) => String(versions.get(file) ?? 0),
    getScriptSnapshot: (file) => ts.ScriptSnapshot.fromString(ts.sys.readFile(file) ?? ""),
  });
  const write = (files: Record<string, string>): void => {
    roots = Object.entries(files).map(([name, text]) => {
      const file = join(folder, name);
      writeFileSync(file, text);
      versions.set(file, (versions.get(file) ?? 0) + 1);
      return file;
    });
  };
  return {
    folder,
    compile(files) {
      write(files);
      return roots
        .flatMap((file) => [...service.getSyntacticDiagnostics(file), ...service.getSemanticDiagnostics(file)])
        .slice(0, 20)
        .map(({ file, start = 0, messageText }) => {
          const place = `${relative(folder, file?.fileName ?? "")}:${(file?.getLineAndCharacterOfPosition(start).line ?? 0) + 1}`;
          return `${place}: ${ts.flattenDiagnosticMessageText(messageText, " ").slice(0, 400)}`;
        });
    },
    completions(files) {
      const [name, text] = Object.entries(files).at(-1) as [string, string];
      write({ ...files, [name]: text.replace("|", "") });
      const offered = service.getCompletionsAtPosition(join(folder, name), text.indexOf("|"), {});
      return (offered?.entries ?? []).map((entry) => entry.name).sort();
    },
    remove: () => rmSync(folder, { recursive: true }),
  };
}
