/** Publishes a repository's commits, branches, tags and locks as CloudEvents, while that is turned on. */
import { repositoryMethods } from "@orrery/protocol";
import type { StoreFeature } from "../../api/feature.js";
import type { LeaderDuties } from "../../leader/leader.js";
import { SettingFollower } from "./setting-follower.js";

export const readableEvents: StoreFeature = {
  reads(reads) {
    reads.answer(repositoryMethods.getReadableEvents, (_request, { position, metadata }) => ({
      position,
      enabled: metadata.publishing.readable,
    }));
  },

  commands(commands) {
    commands.serve(repositoryMethods.setReadableEvents, ({ enabled }, { state }, { position }) => {
      if (state.metadata.publishing.readable === enabled) return { response: { position: state.position } };
      return {
        response: { position },
        events: [{ body: { $case: "eventPublishingChanged", value: { readable: enabled } } }],
      };
    });
  },
};

export const followForReadableEvents: LeaderDuties["follow"] = (replica, lease) => new SettingFollower(replica, lease);
