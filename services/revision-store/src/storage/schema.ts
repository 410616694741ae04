/** The store's tables, which docs/storage.md explains. Never change a released migration: add another one. */
import { CONTENT_TABLES } from "./content-tables.js";
import { LOCK_TABLES } from "./lock-tables.js";

export const MIGRATIONS = [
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
  // The columns of each table are ordered by their alignment, so that a row has no padding.
  `
  -- Every statement by which a store of format 1 could lead, read or write fails from here on.
  alter table orrery.leases rename to store_leaders;
  alter table orrery.repositories rename outlined to metadata_position;

  drop table orrery.revisions, orrery.refs;
  drop index orrery.events_request, orrery.events_outline, orrery.events_commits, orrery.events_locks;
  alter table orrery.events rename to events_format_1;
  alter index orrery.events_pkey rename to events_format_1_pkey;

  create table orrery.events (
    position bigint not null,
    time bigint not null,
    repo integer not null,
    branch integer not null,
    size integer not null, -- of the first part, before it was packed
    kind "char" not null,
    author bytea not null, -- not text, which cannot hold NUL
    request_id bytea not null,
    receipt bytea not null,
    outline bytea not null,
    bytes bytea not null,
    primary key (repo, position) with (fillfactor = 100)
  );
  -- The store has compressed the bytes already.
  alter table orrery.events alter bytes set storage external;

  -- A request's key is 16 bytes: a hash of all but the end of its id, and that end. The requests of one client therefore
  -- follow each other in the index, and fill its pages.
  create function orrery.request_hash(repo integer, author bytea, id bytea) returns bigint immutable parallel safe
    return ('x' || encode(sha256(
      int4send(repo) || int4send(length(id)) || substring(id for greatest(length(id) - 8, 0)) || author
    ), 'hex'))::bit(64)::bigint;
  create function orrery.request_end(id bytea) returns bigint immutable parallel safe
    return ('x' || encode(substring(id from length(id) - 7), 'hex'))::bit(64)::bigint;
  create unique index events_request
    on orrery.events (orrery.request_hash(repo, author, request_id), orrery.request_end(request_id))
    where request_id <> '';
  create index events_outline on orrery.events (repo, position) where outline <> '';
  create index events_commits on orrery.events (repo, branch, (position / 32)) where kind = 'commit';
  create index events_locks on orrery.events (repo, position) where kind in ('locksChanged', 'branchChanged');

  create table orrery.event_parts (
    position bigint not null,
    repo integer not null,
    branch integer not null,
    part integer not null,
    size integer not null,
    kind "char" not null,
    bytes bytea not null,
    primary key (repo, position, part)
  );
  alter table orrery.event_parts alter bytes set storage external;

  create table orrery.revisions (
    position bigint not null,
    base bigint not null,
    changed bigint,
    until bigint,
    repo integer not null,
    branch integer not null,
    class integer,
    kind "char" not null,
    entered boolean, -- true or null
    id text collate "C" not null,
    home text collate "C",
    name text collate "C",
    container text collate "C",
    parent text collate "C",
    change bytea,
    snapshot bytea
  );
  create index revisions_chain on orrery.revisions (repo, branch, id, base);
  -- "is not null" leaves out no row. It keeps a query that names only the other column from using the index.
  create index revisions_home on orrery.revisions (repo, branch, home, left(id, -1))
    where entered and home is not null;
  create index revisions_class on orrery.revisions (repo, branch, class, left(id, -1))
    where entered and class is not null;
  create index revisions_name on orrery.revisions (repo, branch, home, name) where name is not null;
  create index revisions_crossing on orrery.revisions (repo, branch) where container is not null;

  create table orrery.ref_groups (
    position bigint not null,
    repo integer not null,
    branch integer not null,
    stem text collate "C" not null,
    hints text collate "C" not null
  );
  create index ref_groups_stem on orrery.ref_groups (repo, branch, stem);
  create view orrery.refs as
    select repo, branch, position, stem, stem || left(hint, 1) as target, substr(hint, 2) as source
    from orrery.ref_groups, string_to_table(hints, ' ') hint;
  `,
];
