/** What the security and session services ask of the store. */
import { Policy } from "@orrery/policy";
import { internal, OrreryError, pb, rightsMethods, securityMethods } from "@orrery/protocol";
import { commit } from "../../commit/commit.js";
import type { Part } from "../../api/feature.js";
import { checkReadable } from "./coverage.js";
import { accessByPaths } from "./limited-changes.js";
import { LimitedContext } from "./limited-reads.js";
import { isReadable } from "./access-view.js";
import { outdating } from "../../storage/security-metadata.js";

export const rights: Part = {
  reads(reads) {
    reads.answer(rightsMethods.getSecurity, (_request, { repository, outline: { security } }) => ({
      incarnation: repository.incarnation,
      settings: security?.settings,
      position: security?.position ?? 0,
    }));
    reads.answer(rightsMethods.matchRules, async ({ policy, object, point }, context) => {
      const limited = new LimitedContext(context, new Policy(internal.Policy.fromPartial(policy ?? {})));
      const sight = limited.sightAt(context.resolve(point));
      const seen = (await sight.see([object])).get(object);
      if (!seen) throw new OrreryError("NOT_FOUND", `There is no object ${JSON.stringify(object)} at that point.`);
      return { path: seen.path, access: sight.at(seen.path).explain(seen.revision, sight.position) };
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
      const seen = await context.sightAt(context.resolve({ branch, position: 0 })).see(ids);
      return { ids: ids.filter((id) => isReadable(seen.get(id))) };
    });
  },

  commands(commands) {
    commands.serve(rightsMethods.secure, async ({ settings, changes }, group, turn) => {
      if (group.state.outline.security || !settings) {
        throw new OrreryError("ALREADY_EXISTS", `The repository "${turn.call.repository}" is secured already.`);
      }
      const request = { ...pb.CommitRequest.fromPartial({ comment: "Create the realm" }), changes };
      const { events = [] } = await commit(request, group, turn);
      const position = turn.position + events.length;
      return { response: { position }, events: [...events, { body: outdating({ settings, position }) }] };
    });
    commands.serve(rightsMethods.outdatePolicies, (_request, { state: { outline } }) => ({
      response: {},
      events: outline.security && [{ body: outdating(outline.security) }],
    }));
  },
};
