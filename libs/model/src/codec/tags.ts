/** The tags of `object.proto`. A tag combines a field's number with its wire type. */
const varint = (field: number): number => field << 3;
const fixed64 = (field: number): number => (field << 3) | 1;
const delimited = (field: number): number => (field << 3) | 2;

export const VALUE = {
  text: delimited(1),
  boolean: varint(2),
  integer: varint(3),
  real: fixed64(4),
  decimal: delimited(5),
  time: varint(6),
  binary: delimited(7),
  literal: varint(8),
  object: delimited(9),
  external: delimited(10),
  entry: delimited(11),
  literalName: delimited(12),
  largeObject: delimited(13),
} as const;

export const EXTERNAL = { uri: delimited(1), className: delimited(2) } as const;

export const LARGE = { id: delimited(1), size: varint(2), text: varint(3) } as const;

export const ENTRY = { feature: varint(1), value: delimited(2) } as const;

export const REVISION = {
  id: delimited(1),
  class: varint(2),
  version: varint(3),
  features: delimited(4),
  access: varint(6),
} as const;

export const FEATURE_VALUES = { feature: varint(1), values: delimited(2) } as const;

export const CHANGE = {
  id: delimited(1),
  kind: varint(2),
  class: varint(3),
  version: varint(4),
  deltas: delimited(5),
  access: varint(7),
} as const;

export const DELTA = {
  feature: varint(1),
  value: delimited(2),
  oldValue: delimited(3),
  edits: delimited(4),
  unset: varint(5),
  wasUnset: varint(6),
} as const;

export const EDIT = { kind: varint(1), index: varint(2), values: delimited(3), to: varint(4) } as const;
