import { MAIN_BRANCH, preparePackages } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { CommandContext, Decision } from "../../leader/command.js";
import type { Group } from "../../leader/group.js";

export function registerPackages(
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
