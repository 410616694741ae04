/** Translates between objects and the URIs by which other views and files refer to them. */
import { CONTENTS, ExternalReference, joinPath, listOf, RESOURCE_CLASS, Sequence, type Value } from "@orrery/model";
import { hasCode, OrreryError } from "@orrery/protocol";
import { Document } from "@orrery/xmi";
import type { Participant } from "../../edits/state/editable-view.js";
import type { Files } from "../../features/resource-sets/files.js";
import { objectsIn, replaceIn } from "../../features/resource-sets/states.js";
import {
  filePathOf,
  fileUri,
  hasScheme,
  portableUri,
  resolveRelative,
  splitFragment,
  withoutPassword,
} from "../../features/resource-sets/uri.js";
import { Edit } from "../../objects/edit.js";
import { AssignedReference, isPresent } from "../../objects/external-references.js";
import { handleOf, type Handle, type Owner } from "../../objects/handle.js";
import { namesOf } from "../../objects/node-paths.js";
import type { Surroundings } from "../../objects/owner.js";
import type { CallOptions } from "../../transport/call-options.js";
import type { Location, Member } from "./member.js";
import type { Members } from "./members.js";

export class References implements Surroundings<Handle> {
  /**
   * The objects that were loaded from a repository for a reference. This keeps them in memory, and lets a feature be
   * read synchronously even if its URI's fragment is not an id.
   */
  private readonly found = new WeakMap<ExternalReference, Handle>();
  /** The file objects whose URIs were committed since the files were last saved, by holder and URI. */
  private readonly unsaved = new Map<string, Handle>();
  private readonly followedAt = new WeakMap<Handle, number>();

  constructor(
    private readonly files: Files,
    private readonly members: () => Members,
  ) {}

  /** Lets a view's objects refer to those of the set's other views and files. Returns a function that undoes this. */
  admit(member: Member): () => void {
    const { core } = member;
    let sent: [string, Handle][] = [];
    // A transaction can be committed by itself, with URIs that will be right only once the files are saved.
    const participant: Participant = {
      prepare: (_, handles) => {
        sent = this.files.edited ? [...handles].flatMap((x) => this.assignedInFiles(x)) : [];
      },
      committed: () => sent.forEach(([key, target]) => this.unsaved.set(key, target)),
    };
    const followTouched = (): void => {
      if (this.files.edited) for (const holder of [...core.objects.touched].filter(isPresent)) this.follow(holder);
    };
    const stop = core.edits.mode === "read" ? undefined : member.transaction.beforeCommit(followTouched);
    core.participants.add(participant);
    core.surroundings = this;
    return () => {
      stop?.();
      core.participants.delete(participant);
      core.surroundings = undefined;
    };
  }

  ownersOf({ view, class: type }: Handle): Owner[] {
    const owners = [this.files, ...this.members().all.map(({ core }) => core)];
    return owners.filter((owner) => (view ? owner === view : type && owner.metamodel.class(type.number) === type));
  }

  referenceTo(holder: Handle, target: Handle): ExternalReference {
    // The target may have taken the place that one of the holder's URIs still names.
    if (target.view === this.files && this.followedAt.get(holder) !== this.files.version) {
      this.follow(holder);
      this.followedAt.set(holder, this.files.version);
    }
    return this.assigned(target);
  }

  /** Returns the URI of a node or an object, or undefined if it is not in the set. */
  uriOf(handle: Handle, form = (uri: string): string => uri): string | undefined {
    if (!isPresent(handle)) return undefined;
    const resource = resourceOf(handle) ?? handle;
    const uri = this.uriAt(handle.view, joinPath(namesOf(resource)));
    if (uri === undefined || handle === resource) return uri;
    return `${form(uri)}#${handle.view === this.files ? this.files.fragmentOf(resource, handle) : handle.id}`;
  }

  find(holder: Handle, reference: ExternalReference): Handle | undefined {
    const known = this.found.get(reference) ?? this.unsaved.get(`${holder.id} ${reference.uri}`);
    if (isPresent(known)) return known;
    try {
      const [uri, fragment] = this.absolute(reference.uri, holder);
      const path = filePathOf(uri);
      return path === undefined
        ? this.reached(uri)?.member.core.objects.find(fragment)
        : this.files.saved(path, fragment);
    } catch (error) {
      // Reading a feature must not fail because its URI is malformed. `load` reports that error.
      if (hasCode(error, "INVALID_ARGUMENT")) return undefined;
      throw error;
    }
  }

  async load(reference: ExternalReference, holder: Handle | undefined, options: CallOptions): Promise<Handle> {
    const known = reference instanceof AssignedReference ? reference.target : holder && this.find(holder, reference);
    if (isPresent(known)) return known;
    const [uri, fragment] = this.absolute(reference.uri, holder);
    const path = filePathOf(uri);
    let found: Handle | undefined;
    if (path === undefined) {
      found = await objectAt(this.reached(uri) ?? (await this.members().require(uri, options)), fragment, options);
      if (found) this.found.set(reference, found);
    } else {
      const resource = await this.files.load(path);
      found = holder ? this.files.saved(path, fragment) : this.files.documentOf(resource).find(fragment);
    }
    if (isPresent(found)) return found;
    throw new OrreryError("NOT_FOUND", `${withoutPassword(uri)} has no object "${fragment}". Check the URI.`);
  }

  /** Updates the loaded references to file objects that have moved, since a URI may identify an object by its place. */
  followEdits(resources: readonly Handle[]): void {
    for (const holder of resources.flatMap((resource) => objectsIn(resource, (x) => x.current))) this.follow(holder);
  }

  afterSave(): void {
    this.unsaved.clear();
  }

  private assigned(target: Handle): AssignedReference {
    // Lists compare their entries' URIs on each edit, so the URI is cached. An id never changes, and an object's place
    // in a file changes only when the files are edited.
    const version = (): number => (target.view === this.files ? this.files.version : 0);
    return new AssignedReference(target, version, () => this.uriOf(target, portableUri));
  }

  private follow(holder: Handle): void {
    const followed = (value: Value): Value => {
      if (!(value instanceof ExternalReference) || value instanceof AssignedReference) return value;
      const target = this.find(holder, value);
      if (target?.view !== this.files || !isPresent(target)) return value;
      const [uri, fragment] = this.absolute(value.uri, holder);
      return this.files.current(filePathOf(uri) as string, fragment) === target ? value : this.assigned(target);
    };
    const { class: type, values } = holder.read();
    type.slots.forEach((feature, index) => {
      const slot = replaceIn(values[index], followed);
      if (slot === values[index]) return;
      if (slot instanceof Sequence) new Edit().splice(holder, feature, 0, slot.length, slot.toArray());
      else new Edit().set(holder, feature, slot);
    });
  }

  private assignedInFiles(holder: Handle): [key: string, target: Handle][] {
    const values = (holder.current?.values ?? []).flatMap((x) => (x instanceof Sequence ? x.toArray() : [x]));
    return values
      .filter((value) => value instanceof AssignedReference)
      .flatMap(({ uri, target }) => (target.view === this.files ? [[`${holder.id} ${uri}`, target]] : []));
  }

  private uriAt(view: Owner | undefined, path: string): string | undefined {
    if (view === this.files) return fileUri(path);
    const member = this.members().all.find(({ core }) => core === view);
    return member?.resourceUri(path);
  }

  /** Makes a URI absolute, and splits off its fragment. Without a holder, a URI that has no scheme is a file name. */
  private absolute(given: string, holder: Handle | undefined): [uri: string, fragment: string] {
    const [uri, fragment] = splitFragment(given);
    if (hasScheme(uri) || !holder) return [uri, fragment];
    const resource = resourceOf(holder);
    const base = resource && this.uriAt(holder.view, resolveRelative(joinPath(namesOf(resource)), uri));
    if (base !== undefined) return [base, fragment];
    throw new OrreryError("INVALID_ARGUMENT", `${given} is relative to an object that is not in this resource set.`);
  }

  private reached(uri: string): Location | undefined {
    const locations = this.members().all.flatMap((member) => {
      const path = member.reachedPath(uri);
      return path === undefined ? [] : { member, path };
    });
    return locations.find(({ member }) => member.core.edits.mode !== "read") ?? locations[0];
  }
}

function resourceOf(handle: Handle): Handle | undefined {
  return [...handle.lineage()].find((above) => above.class === RESOURCE_CLASS);
}

/** Loads the object that a fragment names. An id finds its object in any resource, and other fragments follow EMF. */
async function objectAt(
  { member, path }: Location,
  fragment: string,
  options: CallOptions,
): Promise<Handle | undefined> {
  const { view } = member;
  const object = /^[\w-]+$/.test(fragment) && (await view.getObjects([fragment], options)).get(fragment);
  if (object) return handleOf(await view.load(object, options));
  const resource = member.hold(await view.getResource(path, options));
  const roots = listOf(handleOf(resource).read(), CONTENTS).toArray() as Handle[];
  return new Document(path, roots, (handle) => handle.current).find(fragment);
}
