/** Which function answers which request. */
import type { Requests, Responses } from "./api.js";
import { classDiagram, objectDiagram } from "./reading/diagrams.js";
import { commitChanges } from "./reading/commit-changes.js";
import { branches, history } from "./reading/history.js";
import { ancestorsOf, idOf, requireObject } from "./reading/items.js";
import { listLocks } from "./reading/locks.js";
import { classes, packages } from "./reading/metamodel.js";
import { query, search } from "./reading/search.js";
import { sheet } from "./reading/sheet.js";
import { tree } from "./reading/tree.js";
import type { requests } from "./requests.js";
import type { Workspace } from "./workspace.js";
import type { Workspaces } from "./workspaces.js";
import { breakLock, lock, unlock } from "./writing/locking.js";
import { commit, discard, edit, merge, pending, prepareCommit, settle } from "./writing/transaction.js";

export interface Call {
  readonly workspace: Workspace;
  readonly workspaces: Workspaces;
  /** Fires when the page no longer waits. */
  readonly signal: AbortSignal;
}

type Handlers = {
  [Name in keyof typeof requests]: (request: Requests[Name], call: Call) => Responses[Name] | Promise<Responses[Name]>;
};

export const handlers: Handlers = {
  async watch({ version, wait }, { workspace, signal }) {
    if (wait) await workspace.waitForChange(version, signal);
    return workspace.status;
  },
  leave(_request, { workspace, workspaces }) {
    workspaces.leave(workspace);
    return null;
  },
  async people(_request, { workspace, signal }) {
    const users = await workspace.session.connectedUsers({ signal });
    return users.map((user) => ({ ...user, since: user.since.getTime() }));
  },

  tree: (request, { workspace }) => tree(workspace, request),
  async ancestors(request, { workspace }) {
    return ancestorsOf(await requireObject(await workspace.viewAt(request), request.object)).map(idOf);
  },
  sheet: async (request, { workspace }) => sheet(await workspace.viewAt(request), request),
  search: async (request, { workspace, signal }) => search(await workspace.viewAt(request), request, signal),
  query: async (request, { workspace, signal }) => query(await workspace.viewAt(request), request, signal),
  classes: async (request, { workspace }) => classes((await workspace.viewAt(request)).metamodel, request),
  packages: async (request, { workspace }) => packages((await workspace.viewAt(request)).metamodel),
  classDiagram: async (request, { workspace }) => classDiagram((await workspace.viewAt(request)).metamodel, request),
  objectDiagram: async (request, { workspace }) => objectDiagram(await workspace.viewAt(request), request.object),
  branches: (_request, { workspace }) => branches(workspace.session),
  history: (request, { workspace, signal }) => history(workspace.session, request, signal),
  commitChanges: (request, { workspace }) => commitChanges(workspace, request),
  locks: async (request, { workspace }) => listLocks(await workspace.viewAt(request)),
  pending: (_request, { workspace }) => pending(workspace),

  edit: (request, { workspace }) => edit(workspace, request),
  settle: (request, { workspace }) => settle(workspace, request),
  prepareCommit: (request, { workspace }) => prepareCommit(workspace, request),
  commit: (request, { workspace }) => commit(workspace, request),
  discard: (_request, { workspace }) => discard(workspace),
  merge: (request, { workspace }) => merge(workspace, request),
  async createBranch({ name, branch, at }, { workspace }) {
    return (await workspace.session.branches.create(name, { parent: branch, at })).path;
  },
  async createTag({ name, branch, at }, { workspace }) {
    await workspace.session.tags.create(name, { branch, at });
    return null;
  },
  lock: (request, { workspace }) => lock(workspace, request),
  unlock: (request, { workspace }) => unlock(workspace, request),
  breakLock: (request, { workspace }) => breakLock(workspace, request),
};
