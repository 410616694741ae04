/** The server's answers to the page. Times are milliseconds since 1970. */
import type { Attempt, MergeSource, Origin, Place, Side } from "./requests.js";

export type { Attempt, ChangeListing, Edit, Input, MergeSource, Origin, Place, Requests, Side } from "./requests.js";

export interface Failure {
  /** An `ErrorCode`, or `NO_WORKSPACE` if the tab's session has ended. The page then opens another and asks again. */
  code: string;
  message: string;
  /** Only an import reports these. */
  problems?: readonly Problem[];
}

/** One of the causes of a failure. */
export interface Problem {
  message: string;
  file?: string | undefined;
  /** In a conflict, these are the two values, and the user who has set the other one. */
  mine?: string | undefined;
  theirs?: string | undefined;
  user?: string | undefined;
}

export interface Status {
  /** This number rises whenever anything that the page shows may have changed. */
  version: number;
  /** The position of the newest event that the tab's session has received. */
  position: number;
  /** The branch of the uncommitted edits, and how many objects they touch. */
  edits: { branch: string; count: number; conflicts: number } | null;
  /** The locks that the tab has lost, until the user dismisses them. */
  lostLocks: LostLock[];
}

export interface Opened extends Status {
  /** The id of the tab's session, which later requests send in the header `orrery-workspace`. */
  workspace: string;
  user: string;
  secured: boolean;
  administrator: boolean;
  /** Whether the tab got its earlier session back. */
  resumed: boolean;
  /** The reason why the draft could not be restored. */
  draftProblem?: string;
}

export interface Written extends Status {
  /** All uncommitted edits, for the page to keep. It is null if there are none. */
  draft: string | null;
  /** The id of an object that was created. */
  created?: string | undefined;
}

/** One step of undo and redo. */
export interface UndoStep {
  /** The words that follow "Undo", such as `delete Book Dune`. */
  label: string;
  /** The objects that show the state before the step, and the state after it. */
  before?: string | undefined;
  after?: string | undefined;
  /** The comment that the step suggested for the commit. */
  comment?: string;
}

/** An object or a node, as one line of a list shows it. */
export interface Item {
  id: string;
  kind: "folder" | "resource" | "file" | "object";
  type: string;
  /** The name is empty if the object has none. */
  name: string;
  /** Some of the object's values, if it has no name. */
  hint?: string;
  state?: "new" | "changed" | "deleted" | "conflict";
  access?: "read" | "none";
}

export interface Lock {
  type: string;
  user: string;
  since: number;
  mine: boolean;
  /** This is equal for the locks that one request has taken. */
  grant: string;
}

/** The objects that one request has locked. */
export interface LockedObjects {
  item: Item;
  others: number;
  /** Whether the others are inside the item. */
  inside: boolean;
}

export interface LostLock {
  /** The user who broke it, or null if it expired. */
  user: string | null;
  /** This is undefined if the objects no longer exist. */
  objects: LockedObjects | undefined;
}

export interface Row {
  item: Item;
  /** The id of the row above it in the hierarchy. */
  parent: string;
  depth: number;
  /** The number of children. It is undefined for a folder, whose nodes are not counted. */
  children?: number | undefined;
  locks: Lock[];
}

export interface Value {
  /** The key distinguishes the value from the other entries of its list. */
  key: string;
  text: string;
  item?: Item;
  /** Whether the value cannot be edited as text. */
  opaque?: boolean;
}

export interface Property {
  name: string;
  type: string;
  /** The qualified name of a reference's class. */
  target?: string;
  kind: "text" | "choice" | "reference" | "containment" | "fixed";
  choices?: string[];
  many: boolean;
  required: boolean;
  set: boolean;
  count: number;
  /** The index of the first of the values, which are one page of a list. */
  offset: number;
  values: Value[];
}

export interface Sheet {
  item: Item;
  ancestors: Item[];
  /** The path of the node, or of the object's resource. */
  path: string | null;
  package: string;
  version: number;
  locks: Lock[];
  pageSize: number;
  properties: Property[];
  /** The start of a text file. */
  preview?: string;
}

/** A single-valued feature that several objects have. */
export interface SharedProperty extends Omit<Property, "count" | "offset" | "values"> {
  /** Whether the objects have different values. */
  mixed: boolean;
  value?: Value | undefined;
}

export interface EditedObject {
  item: Item;
  path: string | null;
  features: EditedFeature[];
  /** How many objects were deleted with it. */
  contents?: number;
}

export interface EditedFeature {
  name: string;
  title: string;
  many: boolean;
  /** The change of a single value, or one for each entry that a list has lost or gained. */
  changes: ValueChange[];
  moved: string[];
  /** How many entries are left out. */
  more: number;
}

export interface Violation {
  item: Item;
  path: string;
  /** The name of the feature or the invariant. */
  rule: string;
  text: string;
}

export interface Found {
  item: Item;
  /** The names of its ancestors, the outermost first. */
  trail: string[];
  /** The `xmi:id` or the ID attribute that matched, if the name did not. */
  ownId?: string | undefined;
}

export interface Table {
  columns: string[];
  rows: { item: Item; path: string; cells: string[] }[];
  more: boolean;
}

export interface ClassInfo {
  name: string;
  qualifiedName: string;
  package: string;
}

export interface Graph {
  /** `type` is the name of the class, which gives the box its colour. */
  nodes: {
    id: string;
    type: string;
    title: string;
    caption: string;
    lines: string[];
    role?: "focus" | "outside" | undefined;
  }[];
  edges: { from: string; to: string; label: string; kind: "reference" | "containment" | "inheritance" }[];
  /** A sentence that says what was left out. */
  note?: string | undefined;
}

export interface Commit extends CommitNote {
  /** The positions of the previous commit and of the merged one. Each is 0 if it is older than the listed commits. */
  parent: number | null;
  merged: number | null;
  /** The branches whose head it is, and the tags that name its state. */
  heads: string[];
  tags: string[];
}

/** A stretch of a text that was edited. An `omitted` piece stands for what is not shown. */
export interface TextPiece {
  kind: "same" | "removed" | "added" | "omitted";
  text: string;
}

/** A value that was removed, added or replaced. An edit of a long text has `pieces` instead of the two values. */
export interface ValueChange {
  before?: string | undefined;
  after?: string | undefined;
  pieces?: TextPiece[];
}

export interface Step extends ValueChange {
  feature: string;
}

export interface Change {
  kind: "create" | "update" | "delete";
  item: Item;
  steps: Step[];
  moreSteps: number;
  /** Whether the values are withheld, because the user may not read the object on one side of the change. */
  hidden: boolean;
}

/** An object that was changed, or a container in which the ways to several changed objects part. */
export interface ChangeRow {
  depth: number;
  /** The unchanged containers between the row above it in the hierarchy and itself, the outermost first. */
  trail: Item[];
  item: Item;
  changes: Change[];
}

/** One page of the changes that a comparison or a preview has. */
export interface ChangeTree {
  /** The places at which the objects can be seen before and after the changes. */
  before: Place;
  after: Place;
  /** The numbers of changes. The first three leave out the layout. */
  counts: Record<Change["kind"] | "layout", number>;
  /** The diagrams whose layout has changed, each with the number of those changes. */
  diagrams: { id: string; name: string; changes: number }[];
  /** The object that the changes are narrowed to, if it was given by its id and has changes. */
  within: Item | undefined;
  total: number;
  offset: number;
  pageSize: number;
  rows: ChangeRow[];
}

export interface MergePreview extends ChangeTree {
  /** The source with its position fixed, so that a merge takes only what the preview has shown. */
  source: MergeSource;
  /** The commit that is picked or undone. */
  commit: CommitNote | undefined;
  /** The first conflicts, whether they are settled or not. */
  conflicts: Conflict[];
  conflictCount: number;
  unsettled: number;
}

export interface CommitNote {
  position: number;
  branch: string;
  time: number;
  user: string;
  comment: string;
}

/** Neighbouring values of one feature that have the same origin. A commit is null if the user may not see it. */
export interface BlameRow {
  feature: string;
  values: { text: string; item?: Item | undefined }[];
  commit: CommitNote | null;
  mergedBy: CommitNote | null;
}

/** A conflict of a transaction or of a merge. */
export interface Conflict {
  key: string;
  subject: string;
  feature: string | null;
  message: string;
  base: string;
  mine: string;
  theirs: string;
  /** The text with both edits, if the two sides changed different lines of a text. */
  merged?: string;
  /** The edits that each choice makes to a long text. They are shown instead of the whole texts. */
  pieces?: { [Choice in Side]?: TextPiece[] | undefined };
  /** The user who made the other change. */
  user?: string | undefined;
  /** In a merge, the user who made the change on the target. */
  myUser?: string | undefined;
  /** Whether its choice does not fit with that of another conflict. */
  contradicted?: boolean;
}

export type AccessLevel = "NONE" | "READ" | "WRITE";

/** `groups` and `roles` have ids. A group's `groups` are those that it inherits from. */
export interface RealmGroup {
  kind: "Group";
  id: string;
  name: string;
  groups: string[];
  roles: string[];
}

export interface RealmUser extends Omit<RealmGroup, "kind"> {
  kind: "User";
  fullName: string;
  email: string;
  locked: boolean;
  /** This is null if the realm's default applies. */
  defaultAccess: AccessLevel | null;
}

export interface RealmRole extends Pick<RealmGroup, "id" | "name"> {
  kind: "Role";
  rights: string[];
  /** `covers` says in words which objects a permission applies to. */
  permissions: { id: string; access: AccessLevel; covers: string; branches: string[] }[];
}

export type RealmItem = RealmUser | RealmGroup | RealmRole;

export interface RealmOverview {
  defaultAccess: AccessLevel;
  /** They are sorted by name. */
  items: RealmItem[];
}

export interface Imported {
  /** The base for the next import of the same files. It is absent if there were only metamodels. */
  basePoint?: string;
  registered: string[];
  resources: string[];
  plainFiles: string[];
  objects: number;
  /** The references that stayed as written, by the file that they name. */
  unresolved: { file: string; references: number }[];
  warnings: string[];
}

export interface Responses {
  /** The host of the OpenID Connect issuer, if there is one. */
  loginOptions: { issuer: string | null };
  login: null;
  /** The address that the browser must go to. */
  beginLogin: string;
  finishLogin: null;
  logout: null;
  open: Opened;
  watch: Status;
  leave: null;
  people: { user: string; sessions: number; since: number }[];

  /** `found` is the index of the row that was asked for, or -1. */
  tree: { total: number; offset: number; rows: Row[]; found: number };
  ancestors: string[];
  sheet: Sheet;
  search: { found: Found[]; more: boolean };
  query: Table;
  classes: ClassInfo[];
  packages: { uri: string; name: string; classes: string[] }[];
  classDiagram: Graph;
  objectDiagram: Graph;
  diagrams: { id: string; name: string; path: string | null }[];
  drawing: { name: string; width: number; height: number; changes: number; svg: SvgElement };
  branches: { branches: string[]; tags: { name: string; branch: string }[] };
  history: { commits: Commit[]; more: boolean };
  commitChanges: { total: number; pageSize: number; changes: Change[] };
  comparison: ChangeTree;
  mergePreview: MergePreview;
  blame: { total: number; pageSize: number; created: Pick<BlameRow, "commit" | "mergedBy">; rows: BlameRow[] };
  locks: { total: number; locks: (Lock & LockedObjects)[] };
  newOrigin: Origin;
  hasOrigin: boolean;
  /** The newest commit is the first. */
  fileCommits: { path: string; base: string; user: string; time: number; comment: string }[];
  pending: { conflicts: Conflict[] };
  editedObjects: { total: number; offset: number; pageSize: number; objects: EditedObject[] };
  /** `readOnly` counts the objects that the user may not write, or that somebody else has locked. */
  selection: { items: Item[]; readOnly: number; properties: SharedProperty[] };
  /** `forbidden` counts the removed and changed objects that the user may not write. */
  deletion: { removedCount: number; removed: Item[]; changedCount: number; changed: EditedObject[]; forbidden: number };
  violations: { total: number; more: boolean; pageSize: number; violations: Violation[] };
  /** `enforced` says whether the branch rejects invalid objects. */
  addedViolations: { total: number; enforced: boolean; violations: Violation[] };

  edit: Written & { step: UndoStep };
  returnTo: Written;
  settle: Written;
  prepareCommit: Attempt;
  commit: Written & { position: number };
  discard: Written;
  merge: Written & { conflicts: Conflict[] };
  createBranch: string;
  createTag: null;
  lock: null;
  unlock: null;
  breakLock: null;
  dismissLostLocks: null;

  realm: RealmOverview;
  /** `added` is the id of a new user, group or role. */
  editRealm: { added: string | undefined };
  /** The new password. */
  resetPassword: string;
  changePassword: null;
}

/** An element of a stored diagram's drawing. */
export interface SvgElement {
  tag: string;
  attributes: Record<string, string>;
  children: (SvgElement | string)[];
}
