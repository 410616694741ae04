import { OrreryError } from "@orrery/protocol";
import { pathOf, viewUriOf } from "../../features/resource-sets/uri-scheme.js";
import { splitFragment, withoutPassword } from "../../features/resource-sets/uri.js";
import type { ViewEvents } from "../../sync/view-events.js";
import type { CallOptions } from "../../transport/call-options.js";
import type { ViewBase } from "../view-base.js";
import { Member, type Location, type MemberTypes, type Naming } from "./member.js";

type ViewOf<Types extends MemberTypes> = ViewBase<ViewEvents, Types>;

/** The view providers of a resource set. */
interface ProviderSource<Types extends MemberTypes> {
  /** Returns the providers whose pattern matches, in the order in which they are to be asked. */
  matching(uri: string): AsyncIterable<Types["provider"]>;
  ask(provider: Types["provider"], uri: string, options: CallOptions): Promise<ViewOf<Types> | null | undefined>;
}

/** The views of one resource set. Programs see it as a `ViewSet`. */
export class Members<Types extends MemberTypes = MemberTypes> {
  /** Maps each member to the functions that undo its registration. */
  private readonly members = new Map<Member<Types>, (() => void)[]>();
  private readonly asked = new Map<Types["provider"], Map<string, Promise<Member<Types> | undefined>>>();
  private closed = false;

  constructor(
    readonly resourceSet: Types["resourceSet"],
    private readonly providers: ProviderSource<Types>,
    private readonly references: { admit(member: Member<Types>): () => void },
  ) {}

  get all(): Member<Types>[] {
    return [...this.members.keys()];
  }

  get views(): ViewOf<Types>[] {
    return this.all.map(({ view }) => view);
  }

  add(view: ViewOf<Types>): void {
    this.join(view, undefined);
  }

  remove(view: ViewOf<Types>): void {
    const member = this.memberOf(view);
    if (!member) return;
    for (const undo of this.members.get(member) ?? []) undo();
    this.members.delete(member);
    member.leave();
  }

  async provide(uri: string, options: CallOptions = {}): Promise<ViewOf<Types> | null> {
    return (await this.locate(splitFragment(uri)[0], options))?.member.view ?? null;
  }

  async locate(uri: string, options: CallOptions): Promise<Location<Types> | undefined> {
    this.requireOpen();
    for (const member of this.all) {
      const path = member.servedPath(uri);
      if (path !== undefined) return { member, path };
    }
    for await (const provider of this.providers.matching(uri)) {
      const path = pathOf(provider, uri);
      const member = await this.ask({ provider, viewUri: viewUriOf(provider, uri) }, uri, options);
      if (member) return { member, path };
    }
    return undefined;
  }

  async require(uri: string, options: CallOptions): Promise<Location<Types>> {
    const found = await this.locate(uri, options);
    if (found) return found;
    const message = `No view provider supplies a view for ${withoutPassword(uri)}. Check the URI, or add a provider.`;
    throw new OrreryError("NOT_FOUND", message);
  }

  /** Closes the views that providers supplied, and only removes the others from the set. */
  async close(): Promise<void> {
    this.closed = true;
    const supplied = this.all.filter((member) => member.supplied);
    for (const view of this.views) this.remove(view);
    await Promise.all(supplied.map(({ view }) => view.close()));
  }

  private memberOf(view: ViewOf<Types>): Member<Types> | undefined {
    return this.all.find((member) => member.view === view);
  }

  private requireOpen(): void {
    if (this.closed) throw new OrreryError("CLOSED", "This resource set is closed. Make a new one.");
  }

  /** Loads that need the same view at the same time share one answer. */
  private ask(
    naming: Naming<Types["provider"]>,
    uri: string,
    { signal }: CallOptions,
  ): Promise<Member<Types> | undefined> {
    const { provider, viewUri } = naming;
    const known = this.all.find((member) => member.viewUri === viewUri);
    if (known) return Promise.resolve(known);
    const answers = this.asked.get(provider) ?? new Map<string, Promise<Member<Types> | undefined>>();
    const open = async (): Promise<Member<Types> | undefined> => {
      const view = await this.providers.ask(provider, uri, { signal });
      if (!view) return undefined;
      const member = this.memberOf(view);
      if (member) return member;
      try {
        return this.join(view, naming);
      } catch (error) {
        // A view that belongs to another resource set stays open.
        if (!view.membership) await view.close();
        throw error;
      }
    };
    // A provider that declined one URI may still serve another URI of the same view, so it is asked again.
    const answer =
      answers.get(viewUri)?.then((member) => member ?? this.ask(naming, uri, { signal })) ??
      open().finally(() => answers.delete(viewUri));
    if (!answers.has(viewUri)) this.asked.set(provider, answers.set(viewUri, answer));
    return answer;
  }

  private join(view: ViewOf<Types>, supplied: Naming<Types["provider"]> | undefined): Member<Types> {
    this.requireOpen();
    view.core.requireOpen();
    if (view.membership) {
      throw new OrreryError("ALREADY_EXISTS", "This view is in a view set already. Remove it from that one first.");
    }
    const member = new Member(view, this.resourceSet, supplied);
    if (this.all.some(({ viewUri }) => viewUri === member.viewUri)) {
      member.leave();
      const message = `The view set has a view for ${member.viewUri}. Use that one, or another resource set.`;
      throw new OrreryError("ALREADY_EXISTS", message);
    }
    this.members.set(member, [this.references.admit(member), view.on("close", () => this.remove(view))]);
    return member;
  }
}
