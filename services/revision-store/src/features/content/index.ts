/** Stores and serves large objects. docs/large-objects.md explains the protocol. */
import { contentMethods, contentStoreMethods } from "@orrery/protocol";
import type { StoreFeature } from "../../api/feature.js";
import { claimContent, download } from "./requests.js";
import { startSweeper } from "./sweeper.js";
import { discardUpload, writeContent } from "./uploads.js";

export const content: StoreFeature = {
  reads(reads) {
    reads.answer(contentStoreMethods.writeContent, writeContent);
    reads.answer(contentStoreMethods.discardUpload, discardUpload);
    reads.answer(contentMethods.claimContent, claimContent);
    reads.stream(contentMethods.download, download);
  },
  start: ({ replica }) => startSweeper(replica),
};
