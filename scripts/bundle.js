import { cpSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { build } from "esbuild";

const dependencies = Object.keys(JSON.parse(readFileSync("package.json", "utf8")).dependencies);
// Every client command loads these. As hundreds of small files they would take longer than Node.js takes to start.
const INLINED_IN_COMMAND = ["@bufbuild/protobuf", "@grpc/grpc-js", "commander", "protobufjs"];

// These are CommonJS, and `require` Node's own modules. That fails once a user's bundler has put them in an ES module.
const INLINED_IN_SDK = ["@grpc/grpc-js", "iconv-lite", "yauzl", "yazl"];
// grpc-js needs this only for its own diagnostic services.
const UNUSED = ["@grpc/proto-loader"];

/** Turns each `require` of one of Node's own modules into an `import`, which every bundler understands. */
const importBuiltins = {
  name: "import-builtins",
  setup(bundler) {
    bundler.onResolve({ filter: /^[\w:/]+$/ }, ({ kind, path }) =>
      kind === "require-call" && isBuiltin(path)
        ? { namespace: "builtin", path: path.replace("node:", "") }
        : undefined,
    );
    bundler.onLoad({ namespace: "builtin", filter: /./ }, ({ path }) => ({
      contents: `import builtin from "node:${path}"; module.exports = builtin;`,
    }));
  },
};

function allExcept(inlined) {
  return [...dependencies.filter((name) => !inlined.includes(name)), ...UNUSED];
}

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
  external: allExcept(INLINED_IN_COMMAND),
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
    build({
      ...common,
      entryPoints: { index: "libs/sdk/src/index.ts" },
      external: allExcept(INLINED_IN_SDK),
      plugins: [importBuiltins],
    }),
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
