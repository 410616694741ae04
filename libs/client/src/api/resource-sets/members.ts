import { OrreryError } from "@orrery/protocol";
import type { CallOptions } from "../../objects/nodes.js";
import type { View } from "../view-base.js";
import { Member, type Naming } from "./member.js";
import type { References } from "./references.js";
import type { ResourceSet } from "../resource-set.js";
import { splitFragment, withoutPassword } from "./uri.js";
import { pathOf, viewUriOf, type ViewProvider } from "./uri-scheme.js";
import type { ViewProviders } from "./view-providers-base.js";

/** The views of one resource set: one for each view URI. */
export interface ViewSet {
  readonly resourceSet: ResourceSet;
  readonly views: readonly View[];
  /** Takes in a view that the program has opened, and will close. */
  add(view: View): void;
  /** The view stays open, and its resources leave the resource set. */
  remove(view: View): void;
  /** The view that serves a URI: one of the set, else one from a provider. Null: every provider has declined. */
  provide(uri: string, options?: CallOptions): Promise<View | null>;
}

export interface Location {
  readonly member: Member;
  readonly path: string;
}

export class Members implements ViewSet {
  /** Each with the functions that undo its joining. */
  private readonly members = new Map<Member, (() => void)[]>();
  private readonly asked = new Map<ViewProvider, Map<string, Promise<Member | undefined>>>();
  private closed = false;

  constructor(
    readonly resourceSet: ResourceSet,
    private readonly providers: ViewProviders,
    private readonly references: References,
  ) {}

  get all(): Member[] {
    return [...this.members.keys()];
  }

  get views(): View[] {
    return this.all.map(({ view }) => view);
  }

  add(view: View): void {
    this.join(view, undefined);
  }

  remove(view: View): void {
    const member = Member.of(view);
    if (!member || !this.members.has(member)) return;
    for (const undo of this.members.get(member) ?? []) undo();
    this.members.delete(member);
    member.leave();
  }

  async provide(uri: string, options: CallOptions = {}): Promise<View | null> {
    return (await this.locate(splitFragment(uri)[0], options))?.member.view ?? null;
  }

  async locate(uri: string, options: CallOptions): Promise<Location | undefined> {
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

  async require(uri: string, options: CallOptions): Promise<Location> {
    const found = await this.locate(uri, options);
    if (found) return found;
    const message = `No view provider supplies a view for ${withoutPassword(uri)}. Check the URI, or add a provider.`;
    throw new OrreryError("NOT_FOUND", message);
  }

  /** Closes the views that providers supplied, and lets go of the others. */
  async close(): Promise<void> {
    this.closed = true;
    const supplied = this.all.filter((member) => member.supplied);
    for (const view of this.views) this.remove(view);
    await Promise.all(supplied.map(({ view }) => view.close()));
  }

  private requireOpen(): void {
    if (this.closed) throw new OrreryError("CLOSED", "This resource set is closed. Make a new one.");
  }

  /** Loads that need the same view at the same time share one answer. */
  private ask(naming: Naming, uri: string, { signal }: CallOptions): Promise<Member | undefined> {
    const { provider, viewUri } = naming;
    const known = this.all.find((member) => member.viewUri === viewUri);
    if (known) return Promise.resolve(known);
    const answers = this.asked.get(provider) ?? new Map<string, Promise<Member | undefined>>();
    const open = async (): Promise<Member | undefined> => {
      const view = await provider.getView(uri, { resourceSet: this.resourceSet, signal });
      if (!view) return undefined;
      const member = Member.of(view);
      if (member && this.members.has(member)) return member;
      try {
        return this.join(view, naming);
      } catch (error) {
        if (!member) await view.close();
        throw error;
      }
    };
    // That a provider declined one URI says nothing of another.
    const answer =
      answers.get(viewUri)?.then((member) => member ?? this.ask(naming, uri, { signal })) ??
      open().finally(() => answers.delete(viewUri));
    if (!answers.has(viewUri)) this.asked.set(provider, answers.set(viewUri, answer));
    return answer;
  }

  private join(view: View, supplied: Naming | undefined): Member {
    this.requireOpen();
    view["contents"].requireOpen();
    if (Member.of(view)) {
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
