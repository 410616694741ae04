import { cpSync, readFileSync } from "node:fs";
import { build } from "esbuild";

const dependencies = Object.keys(JSON.parse(readFileSync("package.json", "utf8")).dependencies);
// Every client command loads these. As hundreds of small files they would take longer than Node.js takes to start.
const INLINED_IN_COMMAND = ["@bufbuild/protobuf", "@grpc/grpc-js", "commander", "protobufjs"];

const common = {
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  outdir: "dist",
  chunkNames: "chunks/[name]-[hash]",
  logLevel: "warning",
};

/** The settings for a program that must start quickly. */
const program = {
  ...common,
  // grpc-js needs proto-loader only for its own diagnostic services.
  external: [...dependencies.filter((name) => !INLINED_IN_COMMAND.includes(name)), "@grpc/proto-loader"],
  // Less text to parse at each start. Names are kept, for stack traces.
  minifySyntax: true,
  minifyWhitespace: true,
  lineLimit: 200,
  banner: {
    js: 'import { createRequire as __createRequire } from "node:module"; const require = __createRequire(import.meta.url);',
  },
};

/**
 * Writes dist/index.js, the SDK; dist/cli.js, whose commands are chunks that load on demand; dist/file-worker.js, in
 * which the session service runs imports and exports; and dist/explorer/.
 */
export async function bundle() {
  await Promise.all([
    build({ ...common, entryPoints: { index: "libs/sdk/src/index.ts" }, external: dependencies }),
    build({ ...program, entryPoints: { cli: "libs/cli/src/main.ts" } }),
    build({ ...program, entryPoints: { "file-worker": "services/session/src/files/worker.ts" } }),
    bundleExplorer(),
  ]);
}

/** The page, with its libraries inside. */
async function bundleExplorer() {
  const [source, outdir] = ["services/explorer/web", "dist/explorer"];
  await build({
    entryPoints: [`${source}/main.tsx`, `${source}/main.css`],
    outdir,
    bundle: true,
    minify: true,
    format: "esm",
    logLevel: "warning",
  });
  cpSync(`${source}/public`, outdir, { recursive: true });
}
