/** The store's tables, which docs/storage.md explains. Never change a released migration: add another one. */
import { migrate as migrateSchema } from "@orrery/runtime";
import type postgres from "postgres";
import { CONTENT_TABLES } from "./content-tables.js";
import { LOCK_TABLES } from "./lock-tables.js";

const MIGRATIONS = [
  `
  create table orrery.repositories (
    key integer generated always as identity primary key,
    name text collate "C" constraint repositories_name unique, -- null: deleted, and not purged yet
    incarnation text not null,
    epoch bigint not null default 0,
    position bigint not null default 0,
    outlined bigint not null default 0, -- the position of the last event with an outline
    stopped boolean not null default false
  );

  create table orrery.leases (
    repo integer primary key references orrery.repositories on delete cascade,
    holder text not null,
    expires timestamptz not null
  );

  create table orrery.events (
    repo integer not null,
    branch integer not null,
    position bigint not null,
    part integer not null,
    kind text not null,
    time bigint,
    author bytea, -- not text, which cannot hold NUL
    request_id bytea,
    digest bytea,
    response bytea,
    outline bytea,
    bytes bytea not null,
    primary key (repo, position, part)
  );
  -- Compressing a large commit would take longer than writing it.
  alter table orrery.events alter bytes set storage external;
  create unique index events_request on orrery.events (request_id, sha256(author), repo) where request_id is not null;
  create index events_outline on orrery.events (repo, position) where outline is not null;
  create index events_commits on orrery.events (repo, branch, position, part) where kind = 'commit';

  create table orrery.revisions (
    repo integer not null,
    branch integer not null,
    id text collate "C" not null,
    class integer not null,
    position bigint not null,
    kind text not null,
    home text collate "C" not null,
    entered boolean not null,
    until bigint,
    name text collate "C",
    container text collate "C",
    change bytea,
    snapshot bytea,
    primary key (repo, branch, id, position)
  );
  create index revisions_home on orrery.revisions (repo, branch, home, id) where entered;
  create index revisions_class on orrery.revisions (repo, branch, class, id) where entered;
  create index revisions_name on orrery.revisions (repo, branch, home, name) where name is not null;
  create index revisions_crossing on orrery.revisions (repo, branch) where container is not null;

  create table orrery.refs (
    repo integer not null,
    branch integer not null,
    target text collate "C" not null,
    source text collate "C" not null,
    position bigint not null
  );
  create index refs_target on orrery.refs (repo, branch, target);

  ${LOCK_TABLES}
  ${CONTENT_TABLES}
  `,
];

export function migrate(pool: postgres.Sql): Promise<void> {
  return migrateSchema(pool, "orrery", MIGRATIONS);
}
