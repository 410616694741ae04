import { randomBytes } from "node:crypto";
import type { internal } from "@orrery/protocol";
import { EVERY_TOPIC, type DurableTables, type Statements } from "./durable-tables.js";
import type { Subject } from "./issuers.js";

/** Rows stay well past their expiry, since another replica's clock may be behind. */
const SWEPT_AFTER_MS = 60 * 60 * 1000;

export interface TokenRow {
  readonly name: string;
  readonly id: string;
  readonly created: number;
  readonly expires: number;
}

/**
 * The passwords, tokens and logins of one incarnation of a repository, which are kept outside the log. An owner is the
 * id of a user's object.
 */
export class Credentials {
  constructor(
    private readonly tables: DurableTables,
    readonly incarnation: string,
  ) {}

  /** Returns the key that signs this incarnation's tokens, and creates it on first use. */
  async secret(): Promise<Uint8Array> {
    const { incarnation } = this;
    for (;;) {
      const [row] = await this.read(
        "key",
        (sql) => sql<{ secret: Uint8Array }[]>`
          select secret from orrery_security.keys where incarnation = ${incarnation}`,
      );
      if (row) return row.secret;
      await this.write(
        "key",
        (sql) => sql`
          insert into orrery_security.keys values (${incarnation}, ${randomBytes(32)}) on conflict do nothing`,
      );
    }
  }

  async hashOf(owner: string): Promise<string | undefined> {
    const [row] = await this.read(
      `password of ${owner}`,
      (sql) => sql<{ hash: string }[]>`
        select hash from orrery_security.passwords where incarnation = ${this.incarnation} and owner = ${owner}`,
    );
    return row?.hash;
  }

  async setHash(owner: string, position: number, hash: string): Promise<void> {
    await this.write(
      `password of ${owner}`,
      (sql) => sql`
        insert into orrery_security.passwords values (${this.incarnation}, ${owner}, ${position}, ${hash})
        on conflict (incarnation, owner) do update set position = excluded.position, hash = excluded.hash`,
    );
  }

  tokensOf(owner: string): Promise<TokenRow[]> {
    return this.read(
      `tokens of ${owner}`,
      (sql) => sql<TokenRow[]>`
        select name, id, created, expires from orrery_security.tokens
        where incarnation = ${this.incarnation} and owner = ${owner} order by name`,
    );
  }

  /** Returns false if the owner already has a token of this name. */
  async addToken(owner: string, position: number, { name, id, created, expires }: TokenRow): Promise<boolean> {
    const { count } = await this.write(
      `tokens of ${owner}`,
      (sql) => sql`
        insert into orrery_security.tokens
        values (${this.incarnation}, ${owner}, ${position}, ${name}, ${id}, ${created}, ${expires})
        on conflict do nothing`,
    );
    return count > 0;
  }

  /** Returns false if the owner has no token of this name. */
  async expireToken(owner: string, name: string): Promise<boolean> {
    const { count } = await this.write(
      `tokens of ${owner}`,
      (sql) => sql`
        update orrery_security.tokens set expires = 1
        where incarnation = ${this.incarnation} and owner = ${owner} and name = ${name}`,
    );
    return count > 0;
  }

  async removeToken(owner: string, name: string): Promise<void> {
    await this.write(
      `tokens of ${owner}`,
      (sql) => sql`
        delete from orrery_security.tokens
        where incarnation = ${this.incarnation} and owner = ${owner} and name = ${name}`,
    );
  }

  async isLoggedOut(digest: string): Promise<boolean> {
    const { count } = await this.read(
      `logout ${digest}`,
      (sql) => sql`select from orrery_security.logouts where incarnation = ${this.incarnation} and digest = ${digest}`,
    );
    return count > 0;
  }

  /** Returns false if this logout is complete already. */
  async addLogout(digest: string, expires: number): Promise<boolean> {
    await this.sweep("logouts");
    const { count } = await this.write(
      `logout ${digest}`,
      (sql) => sql`
        insert into orrery_security.logouts values (${this.incarnation}, ${digest}, ${expires})
        on conflict (incarnation, digest) do update set complete = false where not logouts.complete`,
    );
    return count > 0;
  }

  async completeLogout(digest: string): Promise<void> {
    await this.tables.sql`
      update orrery_security.logouts set complete = true where incarnation = ${this.incarnation} and digest = ${digest}`;
  }

  /** This needs no marker: only a login that was acknowledged has a token with which to ask for it. */
  async issuerLogin(nonce: string): Promise<Subject | undefined> {
    const [row] = await this.tables.sql<{ subject: string }[]>`
      select subject from orrery_security.issuer_logins where incarnation = ${this.incarnation} and nonce = ${nonce}`;
    return row && (JSON.parse(row.subject) as Subject);
  }

  /** Returns false if the nonce has been used before. */
  async addIssuerLogin(nonce: string, subject: Subject, keptUntil: number): Promise<boolean> {
    await this.sweep("issuer_logins");
    const { count } = await this.tables.sql`
      insert into orrery_security.issuer_logins
      values (${this.incarnation}, ${nonce}, ${JSON.stringify(subject)}, ${keptUntil}) on conflict do nothing`;
    return count > 0;
  }

  /** Removes the credentials of everybody who was in an earlier realm, and is not in the one at this position. */
  async keepOnly(owners: readonly string[], position: number): Promise<void> {
    const { sql } = this.tables;
    for (const table of ["passwords", "tokens"]) {
      await sql`
        delete from orrery_security.${sql(table)}
        where incarnation = ${this.incarnation} and position < ${position}
          and owner <> all(${owners as string[]}::text[])`;
    }
  }

  async export(): Promise<internal.ExportCredentialsResponse> {
    const passwords = await this.read(
      EVERY_TOPIC,
      (sql) => sql<internal.PasswordHash[]>`
        select owner as user, hash from orrery_security.passwords
        where incarnation = ${this.incarnation} order by owner`,
    );
    return { passwords };
  }

  async replace({ passwords }: internal.ImportCredentialsRequest): Promise<void> {
    const { incarnation } = this;
    const owners = passwords.map(({ user }) => user);
    const hashes = passwords.map(({ hash }) => hash);
    await this.write(EVERY_TOPIC, async (sql) => {
      for (const table of ["passwords", "tokens", "keys", "logouts", "issuer_logins"]) {
        await sql`delete from orrery_security.${sql(table)} where incarnation = ${incarnation}`;
      }
      // The marker of this write covers every topic, so it takes the place of the others.
      await sql`delete from orrery_security.unconfirmed where incarnation = ${incarnation} and topic <> ${EVERY_TOPIC}`;
      await sql`
        insert into orrery_security.passwords select ${incarnation}, owner, 0, hash
        from unnest(${owners}::text[], ${hashes}::text[]) given (owner, hash)`;
    });
  }

  private async sweep(table: "logouts" | "issuer_logins"): Promise<void> {
    const { sql } = this.tables;
    await sql`delete from orrery_security.${sql(table)} where expires < ${Date.now() - SWEPT_AFTER_MS}`;
  }

  private read<Result>(name: string, select: Statements<Result>): Promise<Result> {
    return this.tables.read({ incarnation: this.incarnation, name }, select);
  }

  private write<Result>(name: string, change: Statements<Result>): Promise<Result> {
    return this.tables.write({ incarnation: this.incarnation, name }, change);
  }
}
