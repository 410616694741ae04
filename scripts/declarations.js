import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, relative, sep } from "node:path";
import ts from "typescript";

/** Writes the SDK's types. The workspace's packages are not installed with it, so imports of them become relative. */
export function emitDeclarations(dist = "dist") {
  const out = `${dist}/types`;
  const base = ts.readConfigFile("tsconfig.base.json", ts.sys.readFile).config.compilerOptions;
  const program = ts.createProgram(["libs/sdk/src/index.ts"], {
    ...ts.convertCompilerOptionsFromJson(base, ".").options,
    declaration: true,
    emitDeclarationOnly: true,
    noCheck: true,
    stripInternal: true,
    rootDir: "libs",
    outDir: out,
    paths: { "@orrery/*": [`${process.cwd()}/libs/*/src/index.ts`] },
  });
  const { diagnostics } = program.emit(undefined, (file, text) => {
    const local = (_, name) => `"./${relative(dirname(file), `${out}/${name}/src/index.js`).replaceAll(sep, "/")}"`;
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text.replace(/"@orrery\/([\w-]+)"/g, local));
  });
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost({})));
  writeFileSync(
    `${dist}/index.d.ts`,
    `/// <reference types="node" />
/// <reference lib="esnext.disposable" />
export * from "./types/sdk/src/index.js";
`,
  );
}
