import { queryMethods } from "@orrery/protocol";
import type { Part } from "../../api/feature.js";
import { MAX_TIMEOUT_MS, Pace } from "../../api/pacer.js";
import { validate } from "./validate.js";

export const validation: Part = {
  reads(reads) {
    reads.stream(queryMethods.validate, (request, context) => {
      const pace = new Pace(context.signal, Math.min(request.timeoutMs || Infinity, MAX_TIMEOUT_MS));
      return pace.deliver(validate(context.at(request.point), request, pace));
    });
    reads.answer(queryMethods.getValidation, (_request, { position, outline }) => ({
      position,
      enforcedBranches: [...outline.enforcement],
    }));
  },

  commands(commands) {
    commands.serve(queryMethods.setValidation, ({ branch, enforced }, { state }, { position }) => {
      state.outline.branches.require(branch);
      if (state.outline.enforcement.has(branch) === enforced) return { response: { position: state.position } };
      return {
        response: { position },
        events: [{ body: { $case: "validationChanged", value: { branch, enforced } } }],
      };
    });
  },
};
