import { MAIN_BRANCH, preparePackages, withoutAnnotations } from "@orrery/model";
import { historyMethods, repositoryMethods, type pb } from "@orrery/protocol";
import type { CommandContext, Decision } from "../../api/commands.js";
import type { StoreFeature } from "../../api/feature.js";
import type { ReadContext } from "../../api/read-context.js";
import type { Group } from "../../leader/group.js";
import { evolvePackages } from "./evolve.js";

export const packages: StoreFeature = {
  reads(reads) {
    reads.stream(repositoryMethods.listPackages, listPackages);
  },

  commands(commands) {
    commands.serve(repositoryMethods.registerPackages, registerPackages);
    commands.serve(historyMethods.evolvePackages, evolvePackages);
  },
};

type Listed = Partial<Omit<pb.ListPackagesResponse, "position">>;

/** One package to a response, since each may be large. */
function listPackages(request: pb.ListPackagesRequest, context: ReadContext): pb.ListPackagesResponse[] {
  const { packages: history, branches } = context.metadata;
  const point = context.resolve(request);
  const { position } = point;
  const shown = (descriptor: pb.Package | undefined): pb.Package[] => {
    if (!descriptor || (request.nsUris.length > 0 && !request.nsUris.includes(descriptor.nsUri))) return [];
    return [request.annotations ? descriptor : withoutAnnotations(descriptor, request.annotationSources)];
  };

  let listed: Listed[];
  if (request.history) {
    const registered = history.registrations.flatMap(({ position, packages, dialects }) => {
      const origin = { branch: MAIN_BRANCH, position };
      const responses = packages.flatMap(shown).map((x) => ({ origin, packages: [x] }));
      return dialects.length === 0 ? responses : [...responses, { origin, dialects: [...dialects] }];
    });
    const evolved = history.evolutions.flatMap(({ at, packages: versions }) =>
      versions.flatMap((version) =>
        shown(version.package).map((x) => ({ origin: at, versions: [{ ...version, package: x }] })),
      ),
    );
    listed = [...registered, ...evolved]
      .filter(({ origin }) => origin.position <= position)
      .sort((a, b) => a.origin.position - b.origin.position);
  } else {
    const later = new Set(history.registrations.flatMap((at) => (at.position > position ? at.packages : [])));
    const present = history.at(point, branches).packages.filter((descriptor) => !later.has(descriptor));
    listed = present.flatMap(shown).map((descriptor) => ({ packages: [descriptor] }));
  }
  return (listed.length > 0 ? listed : [{}]).map((x) => ({
    position,
    packages: [],
    origin: undefined,
    versions: [],
    dialects: [],
    ...x,
  }));
}

function registerPackages(
  request: pb.RegisterPackagesRequest,
  { state }: Group,
  context: CommandContext,
): Decision<pb.RegisterPackagesResponse> {
  const { packages: history, branches } = state.metadata;
  const metamodel = history.at({ branch: MAIN_BRANCH, position: state.position }, branches);
  const added = preparePackages(metamodel, request.packages, history.descriptors);
  const registered = added.map(({ nsUri }) => nsUri);
  const dialects = metamodel.dialects.prepare(request.dialects, registered);
  if (added.length + dialects.length === 0) return { response: { position: state.position, registered } };
  return {
    response: { position: context.position, registered },
    events: [{ body: { $case: "packagesRegistered", value: { packages: added, dialects } } }],
  };
}
