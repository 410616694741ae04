/**
 * Branches, tags, lists of commits, comparisons, blame and merges. A merge is computed here as a read, and the caller
 * then commits its changes.
 */
import { historyMethods, repositoryMethods } from "@orrery/protocol";
import type { StoreFeature } from "../../api/feature.js";
import { blame } from "./blame.js";
import { createBranch, deleteBranch, renameBranch } from "./branches.js";
import { compare } from "./compare.js";
import { listCommits } from "./list-commits.js";
import { merge } from "./merge.js";
import { resolveNamedPoint } from "./points.js";
import { createTag, deleteTag, updateTag } from "./tags.js";

export const history: StoreFeature = {
  reads(reads) {
    reads.stream(repositoryMethods.listCommits, listCommits);
    reads.answer(historyMethods.listBranches, ({ all }, { position, metadata: { branches } }) => ({
      position,
      branches: all ? branches.all : branches.listed,
      tags: branches.tags,
    }));
    reads.answer(historyMethods.resolvePoint, resolveNamedPoint);
    reads.stream(historyMethods.compare, compare);
    reads.stream(historyMethods.merge, merge);
    reads.stream(historyMethods.blame, blame);
  },

  commands(commands) {
    commands.serve(historyMethods.createBranch, createBranch);
    commands.serve(historyMethods.renameBranch, renameBranch);
    commands.serve(historyMethods.deleteBranch, deleteBranch);
    commands.serve(historyMethods.createTag, createTag);
    commands.serve(historyMethods.updateTag, updateTag);
    commands.serve(historyMethods.deleteTag, deleteTag);
  },
};
