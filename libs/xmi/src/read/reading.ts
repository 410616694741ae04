import type { FileBuilder } from "../parsed/file-builder.js";
import { LayoutObserver } from "../layout/observer.js";
import { KeptContent } from "./kept-content.js";
import { MarkupReader } from "./markup.js";
import { Names } from "./names.js";
import { TagReader } from "./tags.js";
import { ValueReader } from "./values.js";

/** The objects that the reader's modules share while they read one file. */
export interface Reading {
  readonly builder: FileBuilder;
  readonly observer: LayoutObserver;
  readonly names: Names;
  readonly kept: KeptContent;
  readonly values: ValueReader;
  readonly tags: TagReader;
  readonly markup: MarkupReader;
}

export function startReading(builder: FileBuilder): Reading {
  const observer = new LayoutObserver(builder.source.text);
  const names = new Names(builder, observer.votes);
  const kept = new KeptContent(builder);
  const values = new ValueReader(builder, names, kept, observer.votes);
  const tags = new TagReader(builder, names, kept, observer);
  return { builder, observer, names, kept, values, tags, markup: new MarkupReader(builder, kept, observer) };
}
