/** Objects, packages and the log itself. */
import { preparePackages, withIncarnation, withoutAnnotations } from "@orrery/model";
import { operatorMethods, repositoryMethods, storeMethods, type internal, type pb } from "@orrery/protocol";
import { inBatches } from "./batches.js";
import type { Decision, Turn } from "./commands.js";
import { commit } from "./commit.js";
import type { Group } from "./group.js";
import { Load } from "./load.js";
import { readParts } from "./log.js";
import type { Part } from "./parts.js";
import type { ReadContext } from "./reads.js";

export const core: Part = {
  reads(reads) {
    reads.answer(repositoryMethods.getHead, (_request, { repository }) => repository);
    reads.stream(repositoryMethods.listPackages, listPackages);
    reads.stream(repositoryMethods.load, load);
    reads.stream(storeMethods.readLog, readLog);
  },

  commands(commands, { name, incarnation, holder }) {
    commands.serve(repositoryMethods.commit, commit);
    commands.serve(repositoryMethods.registerPackages, registerPackages);
    commands.serve(
      operatorMethods.updateRepository,
      (request, { state }, turn) => {
        const stopped = request.stopped ?? state.stopped;
        const changes = stopped !== state.stopped;
        const { position } = changes ? turn : state;
        return {
          response: { repository: { name, incarnation, leader: holder, position, stopped } },
          events: changes ? [{ body: { $case: "repositoryChanged", value: { stopped } } }] : [],
        };
      },
      { whileStopped: true },
    );
  },
};

/** One package to a response, since each may be large. */
function* listPackages(request: pb.ListPackagesRequest, context: ReadContext): Iterable<pb.ListPackagesResponse> {
  const { position } = context.resolve({ branch: 0, position: request.position });
  const wanted = new Set(request.nsUris);
  const found = context.outline.registrations
    .flatMap((registration) => (registration.position <= position ? registration.packages : []))
    .filter(({ nsUri }) => wanted.size === 0 || wanted.has(nsUri));
  if (found.length === 0) yield { position, packages: [] };
  for (const descriptor of found) {
    yield { position, packages: [request.annotations ? descriptor : withoutAnnotations(descriptor)] };
  }
}

async function* load(request: pb.LoadRequest, context: ReadContext): AsyncIterable<pb.LoadResponse> {
  const stored = context.at(request.point);
  for await (const revisions of inBatches(new Load(stored).run(request), (bytes) => bytes.length)) {
    yield { position: stored.position, revisions };
  }
}

async function* readLog(
  request: internal.ReadLogRequest,
  context: ReadContext,
): AsyncIterable<internal.ReadLogResponse> {
  const { key, position, incarnation } = context.repository;
  const until = Math.min(request.until || Infinity, position);
  for await (const page of readParts(context.sql, key, { position: request.from, part: 0 }, until)) {
    yield { parts: page.map(({ bytes }) => withIncarnation(bytes, incarnation)) };
  }
}

function registerPackages(
  request: pb.RegisterPackagesRequest,
  { state }: Group,
  turn: Turn,
): Decision<pb.RegisterPackagesResponse> {
  const packages = preparePackages(state.outline.metamodel, request.packages);
  if (packages.length === 0) return { response: { position: state.position, registered: [] } };
  return {
    response: { position: turn.position, registered: packages.map(({ nsUri }) => nsUri) },
    events: [{ body: { $case: "packagesRegistered", value: { packages } } }],
  };
}
