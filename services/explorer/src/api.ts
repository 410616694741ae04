/** What the server tells the page. Times are milliseconds since 1970. */
import type { Attempt } from "./requests.js";

export type { Attempt, Edit, Input, Place, Requests } from "./requests.js";

export interface Failure {
  /** An `ErrorCode`, or `NO_WORKSPACE`: open one, and ask again. */
  code: string;
  message: string;
}

export interface Status {
  /** Rises whenever anything that the page shows may have changed. */
  version: number;
  /** The branch of the uncommitted edits, and how many objects they touch. */
  edits: { branch: string; count: number; conflicts: number } | null;
}

export interface Opened extends Status {
  workspace: string;
  user: string;
  secured: boolean;
  administrator: boolean;
  /** False: it is a new one. */
  resumed: boolean;
  /** Why the draft could not be restored. */
  draftProblem?: string;
}

export interface Written extends Status {
  /** All uncommitted edits, for the page to keep. Null: there are none. Absent: keep the last one. */
  draft?: string | null;
  /** The id of an object that was created. */
  created?: string;
}

/** An object or node, as a line shows it. */
export interface Item {
  id: string;
  kind: "folder" | "resource" | "file" | "object";
  type: string;
  /** Empty: it has none. */
  name: string;
  /** For one without a name: some of its values. */
  hint?: string;
  state?: "new" | "changed" | "deleted" | "conflict";
  access?: "read" | "none";
}

export interface Lock {
  type: string;
  user: string;
  since: number;
  mine: boolean;
}

export interface Row {
  item: Item;
  /** The id of the row above it in the hierarchy. */
  parent: string;
  depth: number;
  /** Undefined: a folder, whose nodes have not been counted. */
  children?: number | undefined;
  locks: Lock[];
}

export interface Value {
  /** What tells it from the other entries of its list. */
  key: string;
  text: string;
  item?: Item;
  /** It cannot be edited as text. */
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
  /** Of the node, or of the object's resource. */
  path: string | null;
  package: string;
  version: number;
  locks: Lock[];
  pageSize: number;
  properties: Property[];
  /** The start of a text file. */
  preview?: string;
}

export interface Found {
  item: Item;
  /** The names of what it is in, the outermost first. */
  trail: string[];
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
  /** What was left out. */
  note?: string | undefined;
}

export interface Commit {
  position: number;
  branch: string;
  time: number;
  user: string;
  comment: string;
  /** The positions of the commits before it and of the one that it merged. 0: older than those listed. */
  parent: number | null;
  merged: number | null;
  /** The branches whose head it is, and the tags that name its state. */
  heads: string[];
  tags: string[];
}

export interface Change {
  id: string;
  kind: "create" | "update" | "delete";
  type: string;
  name: string;
  steps: { feature: string; before?: string; after?: string }[];
  moreSteps: number;
}

/** Of a transaction or of a merge. */
export interface Conflict {
  key: string;
  subject: string;
  feature: string | null;
  message: string;
  base: string;
  mine: string;
  theirs: string;
  /** Who made the other side. */
  user?: string;
}

export interface Imported {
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
  /** Where the browser is to go. */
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
  branches: { branches: string[]; tags: { name: string; branch: string }[] };
  history: { commits: Commit[]; more: boolean };
  commitChanges: { total: number; pageSize: number; changes: Change[] };
  locks: { total: number; locks: (Lock & { item: Item })[] };
  pending: { items: Item[]; conflicts: Conflict[] };

  edit: Written;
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
}
