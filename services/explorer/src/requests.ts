/** The requests that the page may send. `api.ts` has the answers. */
import { z } from "zod";

const text = z.string();
const count = z.number().int().min(0);
/** A branch and a point on it. Without `at`, it is the head of the branch. */
const place = z.object({ branch: text, at: text.optional() });
const subject = place.extend({ object: text });

const input = z.union([z.object({ text }), z.object({ id: text }), z.object({ create: text })]);
const slot = z.object({ object: text, feature: text });
/** The `key` finds the entry even if a remote commit has shifted it. */
const entry = z.object({ index: count, key: text });

const singleEdit = z.discriminatedUnion("kind", [
  slot.extend({ kind: z.literal("put"), value: input, entry: entry.optional() }),
  slot.extend({ kind: z.literal("remove"), entry: entry.optional() }),
  slot.extend({ kind: z.literal("move"), entry, to: count }),
  z.object({ kind: z.literal("delete"), object: text }),
  z.object({ kind: z.literal("createNode"), path: text, node: z.enum(["folder", "resource"]) }),
  z.object({ kind: z.literal("moveNode"), object: text, path: text }),
  z.object({ kind: z.literal("takeBack"), object: text, feature: text.optional() }),
]);
const MAX_SELECTED = 500;
const selected = z.array(text).max(MAX_SELECTED);
/** Several edits are made completely or not at all, and count as one step of undo. */
const several = z.object({ kind: z.literal("several"), edits: z.array(singleEdit).max(MAX_SELECTED) });
const edit = z.discriminatedUnion("kind", [singleEdit, several]);
/** In a merge, `mine` is the target and `theirs` is the source. */
const side = z.enum(["mine", "theirs", "merged"]);
const settlement = z.object({ key: text, side });

const access = z.enum(["NONE", "READ", "WRITE"]);
const right = z.enum([
  "CREATE_BRANCH",
  "RENAME_BRANCH",
  "DELETE_BRANCH",
  "CREATE_TAG",
  "UPDATE_TAG",
  "DELETE_TAG",
  "REGISTER_PACKAGE",
]);
/** `item` is the id of a user, a group or a role. */
const ofItem = z.object({ item: text });

const realmEdit = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("add"), type: z.enum(["User", "Group", "Role"]), name: text }),
  z.object({ kind: z.literal("setRealmDefault"), access }),
  ofItem.extend({ kind: z.literal("remove") }),
  /** `target` is a group or a role. */
  ofItem.extend({ kind: z.literal("assign"), target: text, assigned: z.boolean() }),
  ofItem.extend({ kind: z.literal("editUser"), fullName: text, email: text, defaultAccess: access.nullable() }),
  ofItem.extend({ kind: z.literal("lockUser"), locked: z.boolean() }),
  ofItem.extend({ kind: z.literal("allow"), right, allowed: z.boolean() }),
  /** A condition that is empty does not apply. */
  ofItem.extend({
    kind: z.literal("permit"),
    access: access.exclude(["NONE"]),
    path: text,
    patternStyle: z.enum(["TREE", "EXACT", "ANT", "REGEX"]),
    nsUri: text,
    className: text,
    expression: text,
    branches: z.array(text),
  }),
  ofItem.extend({ kind: z.literal("retract"), permission: text }),
]);

const mergeSource = z.union([
  text,
  z.object({ branch: text, position: count }),
  z.object({ pick: count }),
  z.object({ undo: count }),
]);
/** `prefer` settles the conflicts whose keys are not in `choices`. */
const merge = z.object({
  branch: text,
  source: mergeSource,
  choices: z.record(text, side),
  prefer: side.exclude(["merged"]).optional(),
});
/** Which changes to list. `within` is an object's id or a path. */
const changeListing = z.object({ within: text.optional(), layout: z.boolean(), offset: count });

/** A commit that is about to be sent. The page keeps it, so that it is stored once even if this server dies. */
const attempt = z.object({ requestId: z.uuid(), after: count, comment: text });

/**
 * Where exported files come from. The `id` is that of one export, `base` is `BRANCH@POSITION`, and `time` is that of the
 * event there. A ZIP archive keeps this in a file, so later releases must be able to read it.
 */
const origin = z.object({ id: text, path: text, base: text, time: z.number() });

/** These requests need no tab session. */
export const logins = {
  loginOptions: z.object({}),
  login: z.object({ user: text.min(1).max(256), password: text }),
  beginLogin: z.object({}),
  /** `query` is what the issuer has added to the address that it sent the browser back to. */
  finishLogin: z.object({ query: text }),
  logout: z.object({}),
};
export const openRequest = z.object({
  resume: text.optional(),
  draft: text.optional(),
  unanswered: attempt.optional(),
});

export const requests = {
  watch: z.object({ version: count, wait: z.boolean() }),
  leave: z.object({}),
  people: z.object({}),

  tree: place.extend({ expanded: z.array(text), offset: count, limit: count.max(500), find: text.optional() }),
  ancestors: subject,
  sheet: subject.extend({ offsets: z.record(text, count) }),
  search: place.extend({ text, type: text.optional() }),
  query: place.extend({ type: text, condition: text }),
  classes: place.extend({ creatableAs: text.optional() }),
  packages: place,
  classDiagram: place.extend({ package: text, around: text.optional() }),
  objectDiagram: subject,
  diagrams: place.extend({ showing: text.optional() }),
  drawing: place.extend({ diagram: text, against: text.optional() }),
  branches: z.object({}),
  history: z.object({ limit: count.max(5000), object: text.optional() }),
  commitChanges: z.object({ branch: text, position: count, object: text.optional(), offset: count }),
  comparison: changeListing.extend({ from: text, to: text }),
  mergePreview: changeListing.extend(merge.shape),
  blame: subject.extend({ offset: count }),
  locks: z.object({ branch: text }),
  pending: z.object({}),
  newOrigin: place.extend({ path: text }),
  hasOrigin: origin,
  fileCommits: z.object({ branch: text, paths: z.array(text).max(20) }),
  editedObjects: z.object({ offset: count }),
  selection: place.extend({ objects: selected }),
  deletion: z.object({ branch: text, objects: selected }),
  /** The check runs again only if `run` differs from that of the last request. */
  violations: place.extend({ run: text, offset: count }),
  addedViolations: z.object({}),

  /**
   * An edit with the same `serial` as the last one is not applied again. An edit that had to wait has `seen`. For a
   * single value, that is the text or the id that it was meant to replace. Otherwise it is the position that the page showed.
   */
  edit: z.object({ branch: text, serial: text, edit, seen: z.union([text, count]).optional() }),
  returnTo: z.object({ branch: text, draft: text.nullable(), settled: z.array(settlement) }),
  settle: settlement,
  prepareCommit: z.object({ comment: text }),
  commit: z.object({ attempt, again: z.boolean() }),
  discard: z.object({}),
  merge,
  createBranch: place.extend({ name: text }),
  createTag: place.extend({ name: text }),
  lock: z.object({ branch: text, object: text, recursive: z.boolean() }),
  unlock: z.object({ branch: text, grant: text.optional() }),
  breakLock: z.object({ branch: text, grant: text }),
  dismissLostLocks: z.object({}),

  realm: z.object({}),
  editRealm: realmEdit,
  resetPassword: z.object({ user: text, password: text }),
  changePassword: z.object({ oldPassword: text, newPassword: text }),
};

/** An import is a form with these fields, and a `file` for each file. */
export const importForm = z.object({
  branch: text,
  to: text,
  comment: text,
  replace: z.stringbool(),
  base: text.optional(),
});
export const exportRequest = place.extend({ path: text, origin: origin.optional() });

type Schemas = typeof logins & typeof requests & { open: typeof openRequest };
export type Requests = { [Name in keyof Schemas]: z.infer<Schemas[Name]> };
export type Place = z.infer<typeof place>;
export type Origin = z.infer<typeof origin>;
export type Side = z.infer<typeof side>;
export type MergeSource = z.infer<typeof mergeSource>;
export type ChangeListing = z.infer<typeof changeListing>;
export type Attempt = z.infer<typeof attempt>;
export type Edit = z.infer<typeof edit>;
export type Input = z.infer<typeof input>;
