/**
 * Reduces a subscription to the events that match its EventFilter. It loads objects with the subscriber's rights, so it
 * reveals nothing that the subscriber may not see.
 */
import { decodeRevision, EventAssembler, joinPath, NAME, NODE_CLASS, parentOf, peekId } from "@orrery/model";
import {
  ROOT_ID,
  singleOf,
  splitEvent,
  splitPath,
  withIncarnation,
  type Metamodel,
  type Revision,
} from "@orrery/model";
import { hasCode, OrreryError, pb, repositoryMethods } from "@orrery/protocol";
import { readMetamodel, type KnownMetamodel } from "../names/read-metamodel.js";
import type { Scope } from "../auth/scope.js";
import type { Store } from "../upstream/store.js";

type Body = NonNullable<pb.Event["body"]>;

const KINDS: Record<Exclude<Body["$case"], "slice">, string> = {
  commit: "commit",
  packagesRegistered: "packages_registered",
  repositoryChanged: "repository_changed",
  branchChanged: "branch_changed",
  tagChanged: "tag_changed",
  locksChanged: "locks_changed",
  unitChanged: "unit_changed",
  validationChanged: "validation_changed",
  securityChanged: "security_changed",
  eventPublishingChanged: "event_publishing_changed",
};

export async function* filterSubscription(
  responses: AsyncIterable<pb.SubscribeResponse>,
  filter: pb.EventFilter,
  reader: { readonly store: Store; readonly scope: Scope; readonly signal: AbortSignal },
): AsyncIterable<pb.SubscribeResponse> {
  const subscriptionFilter = new SubscriptionFilter(filter, reader.store, reader.scope, reader.signal);
  await subscriptionFilter.check();
  const assembler = new EventAssembler();
  for await (const response of responses) {
    let events: Uint8Array[] = [];
    for (const part of response.events) {
      const whole = assembler.push(part);
      const event = whole && (await subscriptionFilter.apply(whole));
      if (!event) continue;
      for (const [index, bytes] of splitEvent(event).entries()) {
        if (index > 0) {
          yield { ...response, position: event.position - 1, events };
          events = [];
        }
        events.push(withIncarnation(bytes, response.incarnation));
      }
    }
    yield { ...response, events };
  }
}

class SubscriptionFilter {
  private readonly prefixes: readonly string[];
  private known: KnownMetamodel | undefined;
  private classNumbers: number[] = [];

  constructor(
    private readonly filter: pb.EventFilter,
    private readonly store: Store,
    private readonly scope: Scope,
    private readonly signal: AbortSignal,
  ) {
    this.prefixes = filter.paths.map((path) => joinPath([...splitPath(path), ""]));
  }

  /** Rejects unknown kinds and classes. A mistake in the filter would otherwise look like a quiet repository. */
  async check(): Promise<void> {
    const kinds = Object.values(KINDS);
    const unknown = this.filter.kinds.find((kind) => !kinds.includes(kind));
    if (unknown !== undefined) {
      throw new OrreryError(
        "INVALID_ARGUMENT",
        `No event is of the kind "${unknown}". Use one of: ${kinds.join(", ")}`,
      );
    }
    if (this.filter.classes.length + this.prefixes.length === 0) return;
    const metamodel = await this.metamodel();
    this.classNumbers = this.filter.classes.map((name) => metamodel.requireClass(name).number);
  }

  async apply(event: pb.Event): Promise<pb.Event | undefined> {
    const { kinds, branches, classes } = this.filter;
    const { body, position } = event;
    if (!body || body.$case === "slice") return undefined;
    const hasPackages =
      body.$case === "packagesRegistered" || (body.$case === "commit" && body.value.packages.length > 0);
    if (hasPackages && position > (this.known?.position ?? 0)) this.known = undefined;
    if (kinds.length > 0 && !kinds.includes(KINDS[body.$case])) return undefined;
    const about = branchesOf(body);
    if (branches.length > 0 && about.length > 0 && !about.some((id) => branches.includes(id))) return undefined;
    if (body.$case !== "commit" || classes.length + this.prefixes.length === 0) return event;

    const metamodel = await this.metamodel();
    const wanted = this.classNumbers.flatMap((number) => metamodel.class(number) ?? []);
    let changes = body.value.changes.filter((bytes) => {
      const type = classes.length > 0 && metamodel.class(pb.ObjectChange.decode(bytes).classNumber);
      return type === false || wanted.some((other) => type?.isA(other));
    });
    if (this.prefixes.length > 0) {
      const { branch, fork } = body.value;
      const outside = await this.outside(changes.map(peekId), { branch, position });
      const never = new Set(await this.outside(outside, fork ?? { branch, position: position - 1 }));
      changes = changes.filter((bytes) => !never.has(peekId(bytes)));
    }
    return changes.length > 0 ? { ...event, body: { ...body, value: { ...body.value, changes } } } : undefined;
  }

  private async metamodel(): Promise<Metamodel> {
    this.known ??= await readMetamodel(this.store, this.scope, this.signal);
    return this.known.metamodel;
  }

  /** Returns the ids of the objects that are not under any of the filter's paths at a point. */
  private async outside(ids: string[], point: pb.Point): Promise<string[]> {
    if (ids.length === 0) return ids;
    const metamodel = await this.metamodel();
    const loaded = new Map<string, Revision>();
    const request = pb.LoadRequest.fromPartial({ point, ids });
    try {
      for await (const { revisions } of this.store.read(this.scope, repositoryMethods.load, request, this.signal)) {
        for (const revision of revisions.map((bytes) => decodeRevision(bytes, metamodel)))
          loaded.set(revision.id, revision);
      }
    } catch (error) {
      // The branch has since been deleted, so its objects no longer have paths.
      if (!hasCode(error, "NOT_FOUND")) throw error;
    }
    const paths = new Map<string, string | undefined>([[ROOT_ID, "/"]]);
    const pathOf = (id: string | undefined): string | undefined => {
      const below: Revision[] = [];
      while (id !== undefined && !paths.has(id)) {
        const revision = loaded.get(id);
        if (!revision) break;
        below.push(revision);
        id = parentOf(revision) as string | undefined;
      }
      let path = id === undefined ? undefined : paths.get(id);
      for (const revision of below.reverse()) {
        if (path && revision.class.isA(NODE_CLASS)) path += `${singleOf(revision, NAME) as string}/`;
        paths.set(revision.id, path);
      }
      return path;
    };
    return ids.filter((id) => !this.prefixes.some((prefix) => pathOf(id)?.startsWith(prefix)));
  }
}

function branchesOf(body: Body): number[] {
  switch (body.$case) {
    case "commit":
    case "validationChanged":
      return [body.value.branch];
    case "branchChanged":
      return [body.value.branch?.id ?? 0, ...body.value.deleted];
    case "tagChanged":
      return body.value.tag ? [body.value.tag.point?.branch ?? 0] : [];
    case "locksChanged":
      return body.value.changes.map(({ holder }) => holder?.point?.branch ?? 0);
    default:
      return [];
  }
}
