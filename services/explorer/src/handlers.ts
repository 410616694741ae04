/** The function that answers each request. */
import { editRealm, resetPassword } from "./access/edits.js";
import { readRealm } from "./access/realm.js";
import type { Requests, Responses } from "./api.js";
import { classDiagram, objectDiagram } from "./reading/diagrams.js";
import { drawing } from "./reading/drawings.js";
import { blame } from "./reading/blame.js";
import { comparison } from "./reading/comparison.js";
import { commitChanges } from "./reading/commit-changes.js";
import { branches, history } from "./reading/history.js";
import { ancestorsOf, idOf, requireObject } from "./reading/items.js";
import { listLocks } from "./reading/locks.js";
import { classes, packages } from "./reading/metamodel.js";
import { fileCommits, hasOrigin, newOrigin } from "./reading/origins.js";
import { query, search } from "./reading/search.js";
import { selection } from "./reading/selection.js";
import { sheet } from "./reading/sheet.js";
import { tree } from "./reading/tree.js";
import { addedViolations, violations } from "./reading/violations.js";
import type { requests } from "./requests.js";
import type { TabSession } from "./tab-session.js";
import type { TabSessions } from "./tab-sessions.js";
import { previewDeletion } from "./writing/deletion.js";
import { editedObjects } from "./writing/edited-objects.js";
import { breakLock, dismissLostLocks, lock, unlock } from "./writing/locking.js";
import { mergePreview } from "./writing/merging.js";
import { commit, discard, edit, merge, pending, prepareCommit, settle, undoOrRedo } from "./writing/transaction.js";

export interface Call {
  readonly tab: TabSession;
  readonly tabs: TabSessions;
  /** The signal is aborted when the page no longer waits for the answer. */
  readonly signal: AbortSignal;
}

type Handlers = {
  [Name in keyof typeof requests]: (request: Requests[Name], call: Call) => Responses[Name] | Promise<Responses[Name]>;
};

export const handlers: Handlers = {
  async watch({ version, wait }, { tab, signal }) {
    if (wait) await tab.waitForChange(version, signal);
    return tab.status;
  },
  leave(_request, { tab, tabs }) {
    tabs.leave(tab);
    return null;
  },
  async people(_request, { tab, signal }) {
    const users = await tab.session.connectedUsers({ signal });
    return users.map((user) => ({ ...user, since: user.since.getTime() }));
  },

  tree: (request, { tab }) => tree(tab, request),
  async ancestors(request, { tab }) {
    return ancestorsOf(await requireObject(await tab.viewAt(request), request.object)).map(idOf);
  },
  sheet: async (request, { tab }) => sheet(await tab.viewAt(request), request),
  search: async (request, { tab, signal }) => search(await tab.viewAt(request), request, signal),
  query: async (request, { tab, signal }) => query(await tab.viewAt(request), request, signal),
  classes: async (request, { tab }) => classes((await tab.viewAt(request)).metamodel, request),
  packages: async (request, { tab }) => packages((await tab.viewAt(request)).metamodel),
  classDiagram: async (request, { tab }) => classDiagram((await tab.viewAt(request)).metamodel, request),
  objectDiagram: async (request, { tab }) => objectDiagram(await tab.viewAt(request), request.object),
  diagrams: async (request, { tab, signal }) =>
    (await tab.viewAt(request)).diagrams.list({ showing: request.showing, signal }),
  drawing: async (request, { tab, signal }) => drawing(await tab.viewAt(request), request, signal),
  branches: (_request, { tab }) => branches(tab.session),
  history: (request, { tab, signal }) => history(tab.session, request, signal),
  commitChanges: (request, { tab }) => commitChanges(tab, request),
  comparison: (request, { tab, signal }) => comparison(tab, request, signal),
  mergePreview: (request, { tab, signal }) => mergePreview(tab, request, signal),
  blame: (request, { tab, signal }) => blame(tab.session, request, signal),
  locks: async (request, { tab }) => listLocks(await tab.viewAt(request)),
  pending: (_request, { tab }) => pending(tab),
  newOrigin: (request, { tab }) => newOrigin(tab.session, request),
  hasOrigin: (request, { tab }) => hasOrigin(tab.session, request),
  fileCommits: async (request, { tab, signal }) => fileCommits(await tab.viewAt(request), request, signal),
  editedObjects: ({ offset }, { tab }) => editedObjects(tab.transaction, offset),
  selection: async (request, { tab }) => selection(await tab.viewAt(request), request),
  deletion: (request, { tab, signal }) => previewDeletion(tab, request, signal),
  violations: (request, { tab }) => violations(tab, request),
  addedViolations: (_request, { tab, signal }) => addedViolations(tab, signal),

  edit: (request, { tab }) => edit(tab, request),
  returnTo: (request, { tab }) => undoOrRedo(tab, request),
  settle: (request, { tab }) => settle(tab, request),
  prepareCommit: (request, { tab }) => prepareCommit(tab, request),
  commit: (request, { tab }) => commit(tab, request),
  discard: (_request, { tab }) => discard(tab),
  merge: (request, { tab }) => merge(tab, request),
  async createBranch({ name, branch, at }, { tab }) {
    return (await tab.session.branches.create(name, { parent: branch, at })).path;
  },
  async createTag({ name, branch, at }, { tab }) {
    await tab.session.tags.create(name, { branch, at });
    return null;
  },
  lock: (request, { tab }) => lock(tab, request),
  unlock: (request, { tab }) => unlock(tab, request),
  breakLock: (request, { tab }) => breakLock(tab, request),
  dismissLostLocks: (_request, { tab }) => dismissLostLocks(tab),

  realm: (_request, { tab }) => readRealm(tab.session),
  editRealm: (request, { tab }) => editRealm(tab.session, request),
  resetPassword: (request, { tab }) => resetPassword(tab.session, request),
  async changePassword({ oldPassword, newPassword }, { tab }) {
    await tab.session.security.changePassword(oldPassword, newPassword);
    return null;
  },
};
