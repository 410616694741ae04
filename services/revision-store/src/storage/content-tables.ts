/**
 * The tables of large objects, which docs/large-objects.md explains. They cannot be rebuilt, because the log holds only
 * the ids. This text is part of the first migration and must not change.
 */
export const CONTENT_TABLES = `
  create table orrery.contents (
    key uuid primary key,
    repo integer not null references orrery.repositories on delete cascade,
    id text collate "C", -- null, like size and is_text: the upload is not complete
    size bigint,
    is_text boolean,
    used timestamptz, -- when the grace period began. Null: a commit has used it, and it is kept
    constraint contents_id unique (repo, id)
  );
  create index contents_used on orrery.contents (used) where used is not null;

  create table orrery.content_pieces (
    content uuid not null references orrery.contents on delete cascade,
    start bigint not null,
    data bytea not null,
    primary key (content, start)
  );
  alter table orrery.content_pieces alter data set storage external;

  create table orrery.content_claims (
    content uuid not null references orrery.contents on delete cascade,
    claimant bytea not null, -- the SHA-256 of the user's name, which may be too long for an index
    used timestamptz not null,
    primary key (content, claimant)
  );
  create index content_claims_used on orrery.content_claims (used);
`;
