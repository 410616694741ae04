/** Registers, lists and evolves the packages that make up a repository's metamodel. */
import { historyMethods, repositoryMethods } from "@orrery/protocol";
import type { StoreFeature } from "../../api/feature.js";
import { evolvePackages } from "./evolve.js";
import { listPackages } from "./list.js";
import { registerPackages } from "./register.js";

export const packages: StoreFeature = {
  reads(reads) {
    reads.stream(repositoryMethods.listPackages, listPackages);
  },

  commands(commands, { committer }) {
    commands.serve(repositoryMethods.registerPackages, registerPackages);
    // An evolution scans the stored instances of classes, so all earlier commits must be in the database.
    commands.serve(
      historyMethods.evolvePackages,
      (request, group, context) => evolvePackages(request, group, context, committer),
      { mustStartGroup: () => true },
    );
  },
};
