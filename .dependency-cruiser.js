/**
 * The layers inside each folder, from the highest down. The names on one line stand side by side, and do not import
 * each other. A file that is not named, such as index.ts, stands above them all.
 */
const LAYERS = {
  libs: [
    "cli",
    "sdk",
    "working-copy",
    "files",
    "client bus",
    "diagrams xmi policy locks runtime",
    "model io",
    "protocol",
  ],
  "libs/client/src": [
    "api",
    "features",
    "edits",
    "sync",
    "events",
    "objects",
    "content session",
    "transport",
    "support",
  ],
  "libs/client/src/features": [
    "packages saving units validation",
    "diagrams history locks operator presence queries resource-sets security subscriptions typed",
  ],
  "libs/client/src/edits": ["commit settlement", "rebase", "state"],
  "libs/working-copy/src": ["operations mirror", "reading", "copy", "disk merging remote", "tree", "storage"],
  "libs/diagrams/src": ["read-scene.ts", "catalogue.ts", "papyrus sirius", "notation svg", "scene"],
  "libs/model/src": [
    "evolution validation",
    "merging",
    "codec cel files history queries",
    "metamodel",
    "changes text dialects",
    "core",
  ],
  "libs/xmi/src": [
    "incremental link",
    "read write matching packages",
    "source",
    "json",
    "parsed",
    "layout",
    "document",
    "ecore",
    "mapping syntax errors",
  ],
  "libs/cli/src": [
    "main.ts",
    "program.ts",
    "grammar",
    "commands",
    "connection reports hosting embedded",
    "arguments terminal disk",
  ],
  "services/revision-store/src": ["features", "api", "commit", "leader", "storage"],
  "services/revision-store/src/features": [
    "units validation",
    "backup history locks queries",
    "content objects packages readable-events repositories rights",
  ],
  "services/session/src": ["server.ts", "api", "reads", "events backup files", "names", "upstream", "auth", "grpc"],
};

/** Each of these pairs of files defines one recursive type. A loop through any third file is still an error. */
const RECURSIVE_TYPES = [
  "^libs/client/src/api/(session|resource-set)\\.ts$",
  "^libs/model/src/core/(types|value)\\.ts$",
];

/** Returns a rule for each name in a folder, which lets it import only itself and the layers below it. */
function layerRules([folder, layers]) {
  const pathOf = (name) => `^${folder}/${name}(/|$)`;
  return layers.flatMap((layer, index) => {
    const below = layers.slice(index + 1).flatMap((lower) => lower.split(" "));
    return layer.split(" ").map((name) => ({
      name: `${folder}/${name} imports only lower layers`,
      severity: "error",
      from: { path: pathOf(name) },
      to: { path: `^${folder}/`, pathNot: [name, ...below].map(pathOf) },
    }));
  });
}

export default {
  forbidden: [
    ...Object.entries(LAYERS).flatMap(layerRules),
    {
      name: "no-import-loops",
      severity: "error",
      from: { pathNot: [...RECURSIVE_TYPES, "^libs/protocol/src/generated/"] },
      to: { circular: true },
    },
    {
      name: "low-level-is-for-the-libraries-of-the-sdk",
      comment: "The command and the explorer use only what any program may use.",
      severity: "error",
      from: { pathNot: "^libs/(files|working-copy)/" },
      to: { path: "/src/low-level\\.ts$" },
    },
    {
      name: "services-are-independent",
      comment: "Services talk to each other only over NATS.",
      severity: "error",
      from: { path: "^services/([^/]+)/" },
      to: { path: "^services/", pathNot: "^services/$1/" },
    },
    {
      name: "only-the-command-hosts-services",
      severity: "error",
      from: { path: "^libs/", pathNot: "^libs/cli/" },
      to: { path: "^services/" },
    },
    {
      name: "pure-libraries-do-no-io",
      comment: "They import only each other, a few pure packages and those parts of Node.js that do no I/O.",
      severity: "error",
      from: { path: "^libs/(diagrams|model|locks|policy|protocol)/" },
      to: {
        pathNot: [
          "^libs/(diagrams|model|locks|policy|protocol)/",
          "^node_modules/(@bufbuild/protobuf|protobufjs|@marcbachmann/cel-js|re2js|node-diff3)/",
          "^(buffer|util)$",
        ],
      },
    },
    {
      name: "only-the-bus-uses-nats",
      severity: "error",
      from: { pathNot: "^libs/bus/" },
      to: { path: "^node_modules/nats/" },
    },
    {
      name: "the-explorer-uses-the-public-api",
      severity: "error",
      from: { path: "^services/explorer/" },
      to: { path: "^(libs/bus|node_modules/postgres)/" },
    },
    {
      name: "the-page-takes-only-types-from-its-server",
      severity: "error",
      from: { path: "^services/explorer/web/" },
      to: { path: "^(libs|services)/", pathNot: "^services/explorer/(web/|src/(api|requests)\\.ts$)" },
    },
    {
      name: "imports-resolve",
      comment: "The other rules cannot judge an import that does not.",
      severity: "error",
      from: {},
      to: { couldNotResolve: true },
    },
  ],
  options: {
    exclude: "\\.test\\.ts$",
    doNotFollow: "node_modules",
    tsPreCompilationDeps: true,
    enhancedResolveOptions: { exportsFields: ["exports"], conditionNames: ["import", "require", "node", "default"] },
  },
};
