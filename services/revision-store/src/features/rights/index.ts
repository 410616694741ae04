/** The calls that the security and session services make to the store. */
import { Policy } from "@orrery/policy";
import { internal, OrreryError, pb, rightsMethods, securityMethods } from "@orrery/protocol";
import type { StoreFeature } from "../../api/feature.js";
import { isReadable } from "./access-view.js";
import { checkReadable } from "./coverage.js";
import { accessByPaths } from "./limited-changes.js";
import { LimitedContext } from "./limited-reads.js";
import { policyInvalidation } from "./policies.js";

export const rights: StoreFeature = {
  reads(reads) {
    reads.answer(rightsMethods.getSecurity, (_request, { repository, metadata: { security } }) => ({
      incarnation: repository.incarnation,
      settings: security?.settings,
      position: security?.position ?? 0,
    }));
    reads.answer(rightsMethods.matchRules, async ({ policy, object, point }, context) => {
      const limited = new LimitedContext(context, new Policy(internal.Policy.fromPartial(policy ?? {})));
      const view = limited.accessViewAt(context.resolve(point));
      const seen = (await view.accessTo([object])).get(object);
      if (!seen) throw new OrreryError("NOT_FOUND", `There is no object ${JSON.stringify(object)} at that point.`);
      return { path: seen.path, access: view.at(seen.path).explain(seen.revision, view.position) };
    });
    reads.answer(securityMethods.checkReadable, checkReadable);
    reads.answer(rightsMethods.judgeClasses, ({ branch, paths, classes }, context) => ({
      access: classes.map((number) =>
        context instanceof LimitedContext
          ? accessByPaths(context, { branch, position: context.position }, paths, number)
          : pb.Access.WRITE,
      ),
    }));
    reads.answer(rightsMethods.keepReadable, async ({ branch, ids }, context) => {
      if (!(context instanceof LimitedContext) || context.policy.least >= pb.Access.READ) return { ids };
      const seen = await context.accessViewAt(context.resolve({ branch, position: 0 })).accessTo(ids);
      return { ids: ids.filter((id) => isReadable(seen.get(id))) };
    });
  },

  commands(commands, { committer }) {
    commands.serve(rightsMethods.secure, async ({ settings, changes }, group, context) => {
      if (group.state.metadata.security || !settings) {
        throw new OrreryError("ALREADY_EXISTS", `The repository "${context.call.repository}" is secured already.`);
      }
      const request = { ...pb.CommitRequest.fromPartial({ comment: "Create the realm" }), changes };
      const { events = [] } = await committer.commit(request, group, context);
      const position = context.position + events.length;
      return { response: { position }, events: [...events, { body: policyInvalidation({ settings, position }) }] };
    });
    commands.serve(rightsMethods.outdatePolicies, (_request, { state: { metadata } }) => ({
      response: {},
      events: metadata.security && [{ body: policyInvalidation(metadata.security) }],
    }));
  },
};
