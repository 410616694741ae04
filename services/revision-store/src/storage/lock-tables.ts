/** Neither table is part of the truth: their rows can be deleted at any time. */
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
