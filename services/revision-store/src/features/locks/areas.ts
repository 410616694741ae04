/** The commands for lock areas, which keep a view's locks beyond the end of its session. */
import { randomBytes } from "node:crypto";
import {
  checkedOwner,
  checkedSession,
  decideCreateArea,
  decideDeleteArea,
  decideOpenArea,
  describeHolder,
  requireArea,
} from "@orrery/locks";
import { lockMethods, OrreryError, type pb } from "@orrery/protocol";
import type { Commands } from "../../api/commands.js";
import { resolvePoint } from "../../storage/points.js";
import { lockDecision } from "./events.js";
import { actorOf } from "./rights.js";

export function serveAreaCommands(commands: Commands): void {
  commands.serve(lockMethods.createArea, (request, group, { call }) => {
    const { branch } = group.head(resolvePoint(request.point, group.state).branch);
    const point = { branch: branch.id, position: request.point?.position ?? 0 };
    const wanted = { owner: request.owner && checkedOwner(request.owner), point, readOnly: request.readOnly };
    if (point.position > 0 && !wanted.readOnly)
      throw new OrreryError("INVALID_ARGUMENT", "An area in the past must be read-only. Say so.");
    const fresh = randomBytes(8).toString("hex");
    const { area, changes } = decideCreateArea(group.locks.table, actorOf(call), wanted, fresh);
    return lockDecision(group, changes, { area });
  });
  commands.serve(lockMethods.openArea, (request, group, { call }) => {
    const { table } = group.locks;
    const owner = checkedOwner(request.owner);
    checkedSession(owner.session);
    const changes = decideOpenArea(table, actorOf(call), owner, request.readOnly);
    const holder: pb.LockHolder = { ...describeHolder(requireArea(table, owner.area)), owner };
    return lockDecision(group, changes, { holder });
  });
  commands.serve(lockMethods.deleteArea, ({ owner, keepLocks }, group, { call }) =>
    lockDecision(group, decideDeleteArea(group.locks.table, actorOf(call), checkedOwner(owner), keepLocks), {}),
  );
}
