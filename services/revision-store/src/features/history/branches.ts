import { MAIN_BRANCH, type Branches } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import type { CommandContext, Decision, NewEvent } from "../../leader/command.js";
import type { Group } from "../../leader/group.js";
import { positionAt, readHeader } from "../../storage/log.js";
import { resolvePoint } from "../../storage/points.js";
import { beforeCreation, checkBranchName } from "./points.js";

export async function createBranch(
  { base, name, time }: pb.CreateBranchRequest,
  group: Group,
  { position }: CommandContext,
): Promise<Decision<pb.CreateBranchResponse>> {
  const { branches } = group.state.metadata;
  const start = resolvePoint(base, group.state);
  const parent = requireNamed(branches, start.branch).id;
  requireFree(branches, parent, name);
  const from = time === undefined ? start.position : await positionOfBase(time, group);
  const branch = { id: branches.nextId, parent, name, base: from, deleted: false };
  return { response: { position, branch }, events: changed({ branch, previousName: "", deleted: [] }) };
}

export function renameBranch(
  { id, name }: pb.RenameBranchRequest,
  { state }: Group,
  { position }: CommandContext,
): Decision<pb.RenameBranchResponse> {
  const before = requireChangeable(state.metadata.branches, id);
  if (name === before.name) return { response: { position: state.position, branch: before } };
  requireFree(state.metadata.branches, before.parent, name);
  const branch = { ...before, name };
  return { response: { position, branch }, events: changed({ branch, previousName: before.name, deleted: [] }) };
}

export function deleteBranch(
  { id }: pb.DeleteBranchRequest,
  { state: { metadata } }: Group,
  { position }: CommandContext,
): Decision<pb.DeleteBranchResponse> {
  const branch = { ...requireChangeable(metadata.branches, id), deleted: true };
  const deleted = metadata.branches.subtree(id);
  return { response: { position, deleted }, events: changed({ branch, previousName: branch.name, deleted }) };
}

function changed(value: pb.BranchChanged): NewEvent[] {
  return [{ body: { $case: "branchChanged", value } }];
}

async function positionOfBase(time: number, { sql, writer, start, state }: Group): Promise<number> {
  if (time >= state.time) return state.position;
  const position = await positionAt(sql, writer.key, time, start.position);
  if (position > 0) return position;
  throw beforeCreation(time, (await readHeader(sql, writer.key, 1)).time);
}

function requireNamed(branches: Branches, id: number): pb.Branch {
  const branch = branches.require(id);
  if (branch.name !== "") return branch;
  throw new OrreryError("INVALID_ARGUMENT", "That point is a side commit, which only imports use. Give a branch's.");
}

function requireChangeable(branches: Branches, id: number): pb.Branch {
  if (id !== MAIN_BRANCH) return requireNamed(branches, id);
  throw new OrreryError("INVALID_ARGUMENT", "MAIN cannot be renamed or deleted. Name another branch.");
}

function requireFree(branches: Branches, parent: number, name: string): void {
  checkBranchName(name);
  if (!branches.child(parent, name)) return;
  throw new OrreryError(
    "ALREADY_EXISTS",
    `There is already a branch ${branches.pathOf(parent)}/${name}. Choose another name.`,
  );
}
