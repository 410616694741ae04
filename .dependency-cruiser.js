const STORE = "^services/revision-store/src/";

/** The store's layers, from the top. service.ts stands above them all. */
const STORE_LAYERS = ["features", "api", "commit", "leader", "storage"];

/** The store's features that import other features, and which ones they may import. */
const STORE_FEATURE_IMPORTS = {
  backup: ["content"],
  history: ["rights"],
  locks: ["rights"],
  queries: ["objects"],
  units: ["queries"],
  validation: ["queries"],
};

const storeRules = [
  ...STORE_LAYERS.map((layer, index) => ({
    name: `store-${layer}-imports-downward`,
    severity: "error",
    from: { path: `${STORE}${layer}/` },
    to: { path: STORE, pathNot: `${STORE}(${STORE_LAYERS.slice(index).join("|")})/` },
  })),
  ...Object.entries(STORE_FEATURE_IMPORTS).map(([feature, allowed]) => ({
    name: `store-${feature}-imports-listed-features`,
    severity: "error",
    from: { path: `${STORE}features/${feature}/` },
    to: { path: `${STORE}features/`, pathNot: `${STORE}features/(${[feature, ...allowed].join("|")})/` },
  })),
  {
    name: "other-store-features-import-no-feature",
    severity: "error",
    from: {
      path: `${STORE}features/([^/]+)/`,
      pathNot: `${STORE}features/(${Object.keys(STORE_FEATURE_IMPORTS).join("|")})/`,
    },
    to: { path: `${STORE}features/`, pathNot: `${STORE}features/$1/` },
  },
  {
    name: "no-import-loops-in-the-store",
    severity: "error",
    from: { path: STORE },
    to: { circular: true },
  },
];

/** The folders and files of each package, from the highest layer down. Those in one layer do not import each other. */
const packageLayers = {
  "services/session": ["server.ts", "api", "events backup", "names", "upstream", "auth", "grpc"],
  "libs/model": [
    "evolution",
    "merging",
    "codec cel files history queries",
    "metamodel",
    "changes text dialects",
    "core",
  ],
  "libs/xmi": [
    "link",
    "read write matching packages",
    "source",
    "json",
    "parsed",
    "layout",
    "document",
    "ecore",
    "mapping syntax errors",
  ],
  "libs/cli": [
    "main.ts",
    "program.ts",
    "grammar",
    "commands",
    "connection reports hosting embedded",
    "arguments terminal disk",
  ],
};

/** Returns a rule for each folder of a package, which lets it import only itself and the layers below it. */
function packageLayerRules([root, layers]) {
  const pathOf = (name) => `^${root}/src/${name}(/|$)`;
  return layers.flatMap((layer, index) => {
    const below = layers.slice(index + 1).flatMap((lower) => lower.split(" "));
    return layer.split(" ").map((name) => ({
      name: `${root}/${name} imports only lower layers`,
      severity: "error",
      from: { path: pathOf(name) },
      to: { path: `^${root}/src/`, pathNot: [name, ...below].map(pathOf) },
    }));
  });
}

export default {
  forbidden: [
    ...Object.entries(packageLayers).flatMap(packageLayerRules),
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
      comment: "They import only each other, the protobuf runtimes and those parts of Node.js that do no I/O.",
      severity: "error",
      from: { path: "^libs/(model|locks|policy|protocol)/" },
      to: {
        pathNot: [
          "^libs/(model|locks|policy|protocol)/",
          "^node_modules/(@bufbuild/protobuf|protobufjs|@marcbachmann/cel-js|re2js)/",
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
    ...storeRules,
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
