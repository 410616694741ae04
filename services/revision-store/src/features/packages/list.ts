import { MAIN_BRANCH, withoutAnnotations } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { ReadContext } from "../../api/read-context.js";

type Listed = Partial<Omit<pb.ListPackagesResponse, "position">>;

/** Lists the packages at a point, or their whole history. Each package gets its own response, since it may be large. */
export function listPackages(request: pb.ListPackagesRequest, context: ReadContext): pb.ListPackagesResponse[] {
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
