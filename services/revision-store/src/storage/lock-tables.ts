/**
 * The tables that support locks. The locks themselves are in the log, so these rows can be deleted at any time. This
 * text is part of the first migration and must not change.
 */
export const LOCK_TABLES = `
  create index events_locks on orrery.events (repo, position, part) where kind in ('locksChanged', 'branchChanged');

  create table orrery.lock_snapshots (
    repo integer primary key references orrery.repositories on delete cascade,
    position bigint not null,
    holdings bytea not null
  );

  create table orrery.lock_leaders (
    repo integer primary key references orrery.repositories on delete cascade,
    holder text not null,
    expires timestamptz not null
  );
`;
