import { connect, connectOperator, type Operator, type Session, type Transaction, type View } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import { credentialsFor } from "./logins.js";
import { findOperatorToken } from "./operator-token.js";
import type { ClientOptions, CommitOptions } from "../arguments/options.js";

export function openSession({ url }: ClientOptions, signal?: AbortSignal): Promise<Session> {
  return connect(url, { ...credentialsFor(url), signal });
}

export async function withSession(options: ClientOptions, work: (session: Session) => Promise<void>): Promise<void> {
  const session = await openSession(options);
  try {
    await work(session);
  } finally {
    await session.close();
  }
}

export function openView(session: Session, { branch, at }: ClientOptions): Promise<View> {
  return session.openView({ branch, at });
}

/** Returns the lock area of `--area`, or else the working copy's, if that still exists and is on the command's branch. */
export async function areaOf(session: Session, { area, branch, copy }: CommitOptions): Promise<string | undefined> {
  if (area !== undefined || !copy?.area) return area;
  const own = (await session.locks.areas({ user: session.user })).find(({ id }) => id === copy.area);
  return own && own.branch === (await session.branches.get(branch ?? copy.branch))?.path ? own.id : undefined;
}

/** Opens a transaction. In a lock area, it uses the area's branch, and its commit keeps the area's locks. */
export async function openTransaction(session: Session, options: CommitOptions): Promise<Transaction> {
  const { branch } = options;
  const area = await areaOf(session, options);
  if (area === undefined) return session.openTransaction({ branch });
  const transaction = await session.locks.openTransaction(area, { autoRelease: false });
  if (branch === undefined || (await session.branches.get(branch))?.path === transaction.branch) return transaction;
  throw new OrreryError("INVALID_ARGUMENT", `The lock area ${area} is on ${transaction.branch}. Leave out --branch.`);
}

export async function withOperator(options: ClientOptions, work: (operator: Operator) => Promise<void>): Promise<void> {
  const operator = connectOperator(options.url, await findOperatorToken(options.url, process.env, process.cwd()));
  try {
    await work(operator);
  } finally {
    operator.close();
  }
}
