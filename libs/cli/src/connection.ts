import { connect, connectOperator, type Operator, type Session, type Transaction, type View } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import { findOperatorToken } from "./operator-token.js";
import type { ClientOptions, CommitOptions } from "./options.js";

export async function withSession(options: ClientOptions, work: (session: Session) => Promise<void>): Promise<void> {
  requireMain(options);
  const session = await connect(options.url);
  try {
    await work(session);
  } finally {
    await session.close();
  }
}

export function openView(session: Session, _options: ClientOptions): Promise<View> {
  return session.openView();
}

export function openTransaction(session: Session, _options: CommitOptions): Promise<Transaction> {
  return session.openTransaction();
}

export async function withOperator(options: ClientOptions, work: (operator: Operator) => Promise<void>): Promise<void> {
  requireMain(options);
  const operator = connectOperator(options.url, await findOperatorToken(options.url, process.env, process.cwd()));
  try {
    await work(operator);
  } finally {
    operator.close();
  }
}

function requireMain({ branch = "MAIN" }: ClientOptions): void {
  if (branch === "MAIN") return;
  throw new OrreryError("NOT_FOUND", `There is no branch "${branch}": MAIN is the only one. Leave out --branch.`);
}
