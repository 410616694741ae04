/** Learns how a file writes its references. That depends on their targets, so it runs after they are resolved. */
import type { Feature, State } from "@orrery/model";
import type { Document } from "../document/document.js";
import type { NewObject, ParsedFile } from "../parsed/parsed-file.js";
import { relativeUri, splitUri } from "../syntax/uri.js";
import type { WrittenReference } from "../document/written-reference.js";
import { FILE, keyOf } from "../layout/aspects.js";
import {
  FRAGMENT_CHOICES,
  fragmentStyle,
  linkAspect,
  linkTypeAspect,
  reachOfBoth,
  type Reach,
} from "../layout/links.js";
import { type LinkForm } from "../document/written-reference.js";
import { innerMap, type Subject, type Votes } from "../layout/votes.js";

/**
 * Only this many paths are examined for each target file. Recomputing all would double the time of a large import, and
 * a tool writes them all alike.
 */
const SAMPLED_PATHS = 200;

/** The files of an import, and the stored documents that they refer to. */
export interface Linked {
  readonly objects: ReadonlyMap<string, NewObject>;
  stateOf(id: string): State;
  documentAt(path: string): Document | undefined;
  documentOf(id: string): Document | undefined;
}

interface List {
  reach: Reach;
  form: LinkForm;
}

export function learnLinks(file: ParsedFile, linked: Linked, votes: Votes, mapped: boolean): void {
  const markOf = (id: string): Subject => (linked.objects.get(id) as NewObject).mark;
  const lists = new Map<Feature, Map<string, List>>();
  const files = new FileLinks(file.path, linked, votes);
  for (const reference of file.references) {
    const { feature, source, target, form } = reference;
    const reach = reachOf(reference, file.path);
    const sources = innerMap(lists, feature);
    const list = sources.get(source);
    if (!list) sources.set(source, { reach, form });
    else {
      list.reach = reachOfBoth(list.reach, reach);
      if (list.form === "id") list.form = form;
    }
    if (target === undefined) continue;
    files.see(reference, target, markOf(source));
    if (form === "hash" && reach === "local") {
      votes.cast("localLinkType", keyOf(feature), reference.className === "" ? "" : "yes", markOf(source));
    }
    if (form !== "href" && reach === "local") continue;
    const aspect = linkTypeAspect(feature, linked.stateOf(target).class.qualifiedName);
    votes.cast(aspect, keyOf(feature), reference.className === "" ? "no" : "yes", markOf(source));
  }

  for (const [feature, sources] of lists) {
    const twoWay = feature.opposite && !feature.containment;
    const mayNest = votes.hasVotes("nested", keyOf(feature));
    for (const [source, { reach, form }] of sources) {
      votes.cast(linkAspect(feature, reach, mapped), keyOf(feature), form, markOf(source));
      if (mayNest) votes.cast("nested", keyOf(feature), "", markOf(source));
      if (twoWay) votes.cast("omitted", keyOf(feature), "", markOf(source));
    }
  }
  for (const { feature, target, targetPath } of file.references) {
    const { opposite } = feature;
    if (!opposite?.stored || opposite.descriptor.transient || feature.containment || feature.container) continue;
    if (target === undefined || targetPath !== file.path || lists.get(opposite)?.has(target)) continue;
    votes.cast("omitted", keyOf(opposite), "yes", markOf(target));
  }
}

function reachOf({ target, targetPath, uri }: WrittenReference, path: string): Reach {
  if (target === undefined) return uri.startsWith("#") ? "unresolved" : "remote";
  return targetPath === path ? "local" : "remote";
}

/** Learns how the file part and the fragment of URIs are written, for each file that this one refers to. */
class FileLinks {
  private readonly targets = new Map<string, { relative: string; paths: number }>();

  constructor(
    private readonly path: string,
    private readonly linked: Linked,
    private readonly votes: Votes,
  ) {}

  see({ uri, targetPath, form }: WrittenReference, target: string, subject: Subject): void {
    let known = this.targets.get(targetPath);
    if (!known) {
      known = { relative: targetPath === this.path ? "" : relativeUri(this.path, targetPath), paths: 0 };
      this.targets.set(targetPath, known);
    }
    const key = known.relative || FILE;
    const [written, fragment = ""] = splitUri(uri);
    if (written !== "" || form === "href")
      this.votes.cast("file", key, written === known.relative ? "" : written, subject);
    if (!fragment.startsWith("/")) return this.votes.cast("fragments", key, "", subject);
    if (++known.paths > SAMPLED_PATHS) return;
    const document = this.linked.documentAt(targetPath) as Document;
    const fitting = FRAGMENT_CHOICES.filter(
      (choice) => document.fragmentOf(target, fragmentStyle(choice, form)) === fragment,
    );
    if (fitting.length < FRAGMENT_CHOICES.length && fitting[0] !== undefined)
      this.votes.cast("fragments", key, fitting[0], subject);
  }
}
