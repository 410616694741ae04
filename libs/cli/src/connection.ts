import { connect, connectOperator, type Operator, type Session, type Transaction, type View } from "@orrery/client";
import { findOperatorToken } from "./operator-token.js";
import type { ClientOptions, CommitOptions } from "./options.js";

export async function withSession(options: ClientOptions, work: (session: Session) => Promise<void>): Promise<void> {
  const session = await connect(options.url);
  try {
    await work(session);
  } finally {
    await session.close();
  }
}

export function openView(session: Session, { branch, at }: ClientOptions): Promise<View> {
  return session.openView({ branch, at });
}

export function openTransaction(session: Session, { branch }: CommitOptions): Promise<Transaction> {
  return session.openTransaction({ branch });
}

export async function withOperator(options: ClientOptions, work: (operator: Operator) => Promise<void>): Promise<void> {
  const operator = connectOperator(options.url, await findOperatorToken(options.url, process.env, process.cwd()));
  try {
    await work(operator);
  } finally {
    operator.close();
  }
}
