import { randomBytes } from "node:crypto";
import type { internal } from "@orrery/protocol";
import type { Sql } from "postgres";
import type { Subject } from "./issuers.js";

/** Well past the expiry, since another replica's clock may be behind. */
const SWEPT_AFTER_MS = 60 * 60 * 1000;

export interface TokenRow {
  readonly name: string;
  readonly id: string;
  readonly created: number;
  readonly expires: number;
}

/** What is kept outside the log for one incarnation of a repository. An owner is the id of a user's object. */
export class Credentials {
  constructor(
    private readonly sql: Sql,
    readonly incarnation: string,
  ) {}

  /** What this incarnation's tokens are signed with. It is made on first use. */
  async secret(): Promise<Uint8Array> {
    const { sql, incarnation } = this;
    for (;;) {
      const [row] = await sql<{ secret: Uint8Array }[]>`
        select secret from orrery_security.keys where incarnation = ${incarnation}`;
      if (row) return row.secret;
      await sql`insert into orrery_security.keys values (${incarnation}, ${randomBytes(32)}) on conflict do nothing`;
    }
  }

  async hashOf(owner: string): Promise<string | undefined> {
    const [row] = await this.sql<{ hash: string }[]>`
      select hash from orrery_security.passwords where incarnation = ${this.incarnation} and owner = ${owner}`;
    return row?.hash;
  }

  async setHash(owner: string, position: number, hash: string): Promise<void> {
    await this.sql`
      insert into orrery_security.passwords values (${this.incarnation}, ${owner}, ${position}, ${hash})
      on conflict (incarnation, owner) do update set position = excluded.position, hash = excluded.hash`;
  }

  tokensOf(owner: string): Promise<TokenRow[]> {
    return this.sql<TokenRow[]>`
      select name, id, created, expires from orrery_security.tokens
      where incarnation = ${this.incarnation} and owner = ${owner} order by name`;
  }

  /** False: the name is taken. */
  async addToken(owner: string, position: number, { name, id, created, expires }: TokenRow): Promise<boolean> {
    const { count } = await this.sql`
      insert into orrery_security.tokens
      values (${this.incarnation}, ${owner}, ${position}, ${name}, ${id}, ${created}, ${expires}) on conflict do nothing`;
    return count > 0;
  }

  /** False: there is none. */
  async expireToken(owner: string, name: string): Promise<boolean> {
    const { count } = await this.sql`
      update orrery_security.tokens set expires = 1
      where incarnation = ${this.incarnation} and owner = ${owner} and name = ${name}`;
    return count > 0;
  }

  async removeToken(owner: string, name: string): Promise<void> {
    await this.sql`
      delete from orrery_security.tokens where incarnation = ${this.incarnation} and owner = ${owner} and name = ${name}`;
  }

  async isLoggedOut(digest: string): Promise<boolean> {
    const { count } = await this.sql`
      select from orrery_security.logouts where incarnation = ${this.incarnation} and digest = ${digest}`;
    return count > 0;
  }

  /** False: this logout is complete already. */
  async addLogout(digest: string, expires: number): Promise<boolean> {
    await this.sweep("logouts");
    const { count } = await this.sql`
      insert into orrery_security.logouts values (${this.incarnation}, ${digest}, ${expires})
      on conflict (incarnation, digest) do update set complete = false where not logouts.complete`;
    return count > 0;
  }

  async completeLogout(digest: string): Promise<void> {
    await this.sql`
      update orrery_security.logouts set complete = true where incarnation = ${this.incarnation} and digest = ${digest}`;
  }

  async issuerLogin(nonce: string): Promise<Subject | undefined> {
    const [row] = await this.sql<{ subject: string }[]>`
      select subject from orrery_security.issuer_logins where incarnation = ${this.incarnation} and nonce = ${nonce}`;
    return row && (JSON.parse(row.subject) as Subject);
  }

  /** False: the nonce has been used. */
  async addIssuerLogin(nonce: string, subject: Subject, keptUntil: number): Promise<boolean> {
    await this.sweep("issuer_logins");
    const { count } = await this.sql`
      insert into orrery_security.issuer_logins
      values (${this.incarnation}, ${nonce}, ${JSON.stringify(subject)}, ${keptUntil}) on conflict do nothing`;
    return count > 0;
  }

  private async sweep(table: "logouts" | "issuer_logins"): Promise<void> {
    await this.sql`delete from orrery_security.${this.sql(table)} where expires < ${Date.now() - SWEPT_AFTER_MS}`;
  }

  /** Removes those of everybody who is not in the realm at this position, and was in an earlier one. */
  async keepOnly(owners: readonly string[], position: number): Promise<void> {
    const { sql, incarnation } = this;
    for (const table of ["passwords", "tokens"]) {
      await sql`
        delete from orrery_security.${sql(table)}
        where incarnation = ${incarnation} and position < ${position} and owner <> all(${owners as string[]}::text[])`;
    }
  }

  async export(): Promise<internal.ExportCredentialsResponse> {
    const passwords = await this.sql<internal.PasswordHash[]>`
      select owner as user, hash from orrery_security.passwords where incarnation = ${this.incarnation} order by owner`;
    return { passwords };
  }

  async replace({ passwords }: internal.ImportCredentialsRequest): Promise<void> {
    const { incarnation } = this;
    await this.sql.begin(async (sql) => {
      for (const table of ["passwords", "tokens", "keys", "logouts", "issuer_logins"]) {
        await sql`delete from orrery_security.${sql(table)} where incarnation = ${incarnation}`;
      }
      await sql`
        insert into orrery_security.passwords select ${incarnation}, owner, 0, hash
        from unnest(${passwords.map(({ user }) => user)}::text[], ${passwords.map(({ hash }) => hash)}::text[]) given (owner, hash)`;
    });
  }
}
