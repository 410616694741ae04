import type { Branches } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import type { CommandContext, Decision, NewEvent } from "../../leader/command.js";
import type { Group } from "../../leader/group.js";
import { resolvePoint } from "../../storage/points.js";
import { checkTagName } from "./points.js";

export function createTag(
  { name, point }: pb.CreateTagRequest,
  { state }: Group,
  { position }: CommandContext,
): Decision<pb.CreateTagResponse> {
  requireFree(state.metadata.branches, name);
  const tag = { name, point: resolvePoint(point, state) };
  return { response: { position, tag }, events: changed({ tag, previousName: "" }) };
}

export function updateTag(
  { name, newName = name, point }: pb.UpdateTagRequest,
  { state }: Group,
  { position }: CommandContext,
): Decision<pb.UpdateTagResponse> {
  const { branches } = state.metadata;
  const before = branches.requireTag(name);
  if (newName === name && !point) return { response: { position: state.position, tag: before } };
  if (newName !== name) requireFree(branches, newName);
  const tag = { name: newName, point: resolvePoint(point ?? before.point, state) };
  return { response: { position, tag }, events: changed({ tag, previousName: name }) };
}

export function deleteTag(
  { name }: pb.DeleteTagRequest,
  { state }: Group,
  { position }: CommandContext,
): Decision<pb.DeleteTagResponse> {
  state.metadata.branches.requireTag(name);
  return { response: { position }, events: changed({ tag: undefined, previousName: name }) };
}

function changed(value: pb.TagChanged): NewEvent[] {
  return [{ body: { $case: "tagChanged", value } }];
}

function requireFree(branches: Branches, name: string): void {
  checkTagName(name);
  if (!branches.tag(name)) return;
  throw new OrreryError(
    "ALREADY_EXISTS",
    `There is already a tag ${JSON.stringify(name)}. Move it, or choose another name.`,
  );
}
