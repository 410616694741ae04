/** What a repository has beside its objects and locks. It is small and changes rarely, so every replica holds it. */
import { Branches, Metamodel, type RecordedMerge } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Sql } from "./database.js";
import { readOutlineEvents } from "./log.js";
import { securityAfter, UNSECURED, type Security } from "./rights/state.js";
import { NO_UNITS, unitsAfter, type Units } from "./units/state.js";
import { enforcementAfter, NO_ENFORCEMENT, type Enforcement } from "./validation/state.js";

export interface Outline {
  /** Of the last event that changed it. */
  readonly position: number;
  readonly metamodel: Metamodel;
  readonly registrations: readonly { readonly position: number; readonly packages: readonly pb.Package[] }[];
  readonly branches: Branches;
  readonly merges: readonly RecordedMerge[];
  readonly units: Units;
  readonly enforcement: Enforcement;
  readonly security: Security;
}

export const EMPTY_OUTLINE: Outline = {
  position: 0,
  metamodel: Metamodel.EMPTY,
  registrations: [],
  branches: Branches.INITIAL,
  merges: [],
  units: NO_UNITS,
  enforcement: NO_ENFORCEMENT,
  security: UNSECURED,
};

export function changesOutline({ body }: pb.Event): boolean {
  if (body?.$case === "commit") return body.value.mergeSource !== undefined || body.value.fork !== undefined;
  return body?.$case !== "locksChanged" && body?.$case !== "repositoryChanged";
}

/** After an event that changes it. A commit comes without its changes. */
export function outlineAfter(outline: Outline, event: pb.Event): Outline {
  const { position, body } = event;
  let { metamodel, registrations, merges } = outline;
  if (body?.$case === "packagesRegistered") {
    metamodel = metamodel.with(body.value.packages);
    registrations = [...registrations, { position, packages: body.value.packages }];
  } else if (body?.$case === "commit" && body.value.mergeSource) {
    merges = [...merges, { at: { branch: body.value.branch, position }, source: body.value.mergeSource }];
  }
  return {
    position,
    metamodel,
    registrations,
    merges,
    branches: outline.branches.with(event),
    units: unitsAfter(outline.units, event),
    enforcement: enforcementAfter(outline.enforcement, event),
    security: securityAfter(outline.security, event),
  };
}

/** Reads one repository's outline from its log, once and as far as anybody has asked. */
export class OutlineReader {
  private outline = EMPTY_OUTLINE;

  constructor(
    private readonly sql: Sql,
    readonly repo: number,
  ) {}

  /** It may be later than asked for, which does no harm: numbers and ids are never reused. */
  async reach(position: number): Promise<Outline> {
    if (position <= this.outline.position) return this.outline;
    for (const event of await readOutlineEvents(this.sql, this.repo, this.outline.position, position)) {
      // Another caller may have got further meanwhile.
      if (event.position > this.outline.position) this.outline = outlineAfter(this.outline, event);
    }
    return this.outline;
  }
}
