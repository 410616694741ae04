/** Validates models on request, and switches the enforcement of validity on and off for a branch. */
import { queryMethods } from "@orrery/protocol";
import type { StoreFeature } from "../../api/feature.js";
import { MAX_TIMEOUT_MS, Pacer } from "../../api/pacer.js";
import { validate } from "./validate.js";

export const validation: StoreFeature = {
  reads(reads) {
    reads.stream(queryMethods.validate, (request, context) => {
      const pacer = new Pacer(context.signal, Math.min(request.timeoutMs || Infinity, MAX_TIMEOUT_MS));
      return pacer.deliver(validate(context.at(request.point), request, pacer));
    });
    reads.answer(queryMethods.getValidation, (_request, { position, metadata }) => ({
      position,
      enforcedBranches: [...metadata.enforcement],
    }));
  },

  commands(commands) {
    commands.serve(queryMethods.setValidation, ({ branch, enforced }, { state }, { position }) => {
      state.metadata.branches.require(branch);
      if (state.metadata.enforcement.has(branch) === enforced) return { response: { position: state.position } };
      return {
        response: { position },
        events: [{ body: { $case: "validationChanged", value: { branch, enforced } } }],
      };
    });
  },
};
