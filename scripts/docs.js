// From a fresh clone to the API reference in docs/api/. It fails if a public member has no comment.
import { readdirSync } from "node:fs";
import { generateProtocol } from "./generate.js";
import { installDependencies } from "./install.js";

installDependencies();
generateProtocol();
// TypeDoc may only just have been installed.
const { Application, Converter, ReflectionKind } = await import("typedoc");

const typedoc = await Application.bootstrap({
  name: "Orrery",
  entryPoints: ["libs/sdk/src/index.ts"],
  out: "docs/api",
  readme: "none",
  disableSources: true,
  excludeInternal: true,
  excludePrivate: true,
  excludeExternals: true,
  externalPattern: ["**/node_modules/**"],
  // The type checker has a step of its own in `npm run lint`.
  skipErrorChecking: true,
  // By default only the root package is validated, and the API is declared in the workspace's packages.
  packagesRequiringDocumentation: readdirSync("libs").map((name) => `@orrery/${name}`),
  validation: { notDocumented: true, invalidLink: true, notExported: true },
});

// TypeDoc gives an inherited getter the type that is written in the base class, so `view.session` would be shown as
// `Types["session"]`. The compiler knows its type in the subclass.
typedoc.converter.on(Converter.EVENT_CREATE_SIGNATURE, (context, signature) => {
  if (signature.kind !== ReflectionKind.GetSignature || !signature.parent.flags.isInherited) return;
  const type = context.checker.getTypeOfSymbol(context.getSymbolFromReflection(signature.parent));
  signature.type = context.converter.convertType(context, type);
});

// The generated `Problem` is a codec as well as an interface. Only its type is exported, so programs cannot use the codec.
typedoc.converter.on(Converter.EVENT_RESOLVE_BEGIN, ({ project }) => {
  const codec = project.getChildrenByKind(ReflectionKind.TypeAlias).find(({ name }) => name === "Problem");
  if (codec) project.removeReflection(codec);
});

const project = await typedoc.convert();
if (project) {
  typedoc.validate(project);
  await typedoc.generateOutputs(project);
}
if (!project || typedoc.logger.hasErrors() || typedoc.logger.hasWarnings()) process.exitCode = 1;
