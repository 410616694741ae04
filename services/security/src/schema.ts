/**
 * The security service's tables, which docs/security.md explains. Never change a released migration. Add another
 * instead.
 */
export const SCHEMA = "orrery_security";

export const MIGRATIONS = [
  `
  create table orrery_security.passwords (
    incarnation text not null,
    owner text not null, -- the id of the user's object
    position bigint not null, -- of a realm that has the user
    hash text not null,
    primary key (incarnation, owner)
  );

  create table orrery_security.tokens (
    incarnation text not null,
    owner text not null,
    position bigint not null,
    name text collate "C" not null,
    id text not null unique,
    created bigint not null,
    expires bigint not null, -- 0: never
    primary key (incarnation, owner, name)
  );

  create table orrery_security.keys (
    incarnation text primary key,
    secret bytea not null
  );

  create table orrery_security.failures (
    account bytea primary key, -- a digest: a name that was typed in may be a password
    count integer not null,
    last timestamptz not null
  );
  create index failures_last on orrery_security.failures (last);
  `,
  `
  create table orrery_security.logouts (
    incarnation text not null,
    digest text not null, -- of a login's token, without its signature
    expires bigint not null, -- of the token
    complete boolean not null default false, -- the sessions that used it have been ended
    primary key (incarnation, digest)
  );
  create index logouts_expires on orrery_security.logouts (expires);

  create table orrery_security.issuer_logins (
    incarnation text not null,
    nonce text not null,
    subject text not null, -- JSON: the user's name and groups, and the issuer's settings at the time
    expires bigint not null, -- of the login or of its ID token, whichever is later
    primary key (incarnation, nonce)
  );
  create index issuer_logins_expires on orrery_security.issuer_logins (expires);
  `,
  `
  create table orrery_security.unconfirmed ( -- writes that a synchronous standby may not have yet
    id text primary key,
    incarnation text not null,
    topic text not null
  );
  `,
];
