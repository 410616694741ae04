import { LargeObject, meta, resolveObject, type ModelObject, type Transaction } from "@orrery/client";
import { largeKindOf, type Class, type Feature } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { printCommitResult } from "../reports/commit-summary.js";
import { openTransaction, withSession } from "../connection/connection.js";
import { idOf, isPersistent, parseAttribute, targetsOf } from "../arguments/feature-values.js";
import { repositoryAddress } from "../arguments/local-paths.js";
import type { Assignment, CommitOptions } from "../arguments/options.js";

interface Edit {
  readonly feature: Feature;
  /** The new values. An empty list unsets the feature. */
  readonly values: readonly unknown[];
}

export function runSet(target: string, assignments: readonly Assignment[], options: CommitOptions): Promise<void> {
  return withSession(options, async (session) => {
    const transaction = await openTransaction(session, options);
    const object = await resolveObject(transaction, target);
    // Every fragment is resolved before the first edit, which could change what it points to.
    const edits: Edit[] = [];
    for (const [feature, texts] of byFeature(meta(object).class, assignments)) {
      edits.push({ feature, values: await parseValues(transaction, feature, texts, options) });
    }
    for (const edit of edits) {
      await loadOtherEnds(transaction, object, edit);
      const { feature, values } = edit;
      if (values.length === 0) meta(object).unset(feature.name);
      else object[feature.name] = feature.many ? values : values[0];
    }
    printCommitResult(await transaction.commit({ comment: options.m }), options);
  });
}

function byFeature(type: Class, assignments: readonly Assignment[]): Map<Feature, string[]> {
  const texts = new Map<Feature, string[]>();
  for (const { feature: name, text } of assignments) {
    const feature = type.feature(name);
    if (!feature) {
      const names = type.features.map((x) => x.name).join(", ");
      throw new OrreryError("INVALID_ARGUMENT", `${type.name} has no feature "${name}". It has: ${names}`);
    }
    texts.set(feature, [...(texts.get(feature) ?? []), text]);
  }
  return texts;
}

async function parseValues(
  transaction: Transaction,
  feature: Feature,
  texts: readonly string[],
  { copy }: CommitOptions,
): Promise<unknown[]> {
  const { name, many, kind, dataType } = feature;
  try {
    if (!isPersistent(feature)) throw new OrreryError("INVALID_ARGUMENT", "It is transient, so no value is stored.");
    if (!many && texts.length > 1) throw new OrreryError("INVALID_ARGUMENT", "It holds one value. Give it once.");
    if (texts.length === 1 && texts[0] === "" && (many || kind !== "string")) return [];
    if (kind === "entry") throw new OrreryError("INVALID_ARGUMENT", "It is a feature map. Set the features in it.");
    const largeKind = largeKindOf(feature);
    if (largeKind) return await Promise.all(texts.map((path) => LargeObject.fromFile(path, { kind: largeKind })));
    if (dataType) return texts.map((text) => parseAttribute(dataType, text));
    return await Promise.all(texts.map((text) => resolveObject(transaction, repositoryAddress(copy, text))));
  } catch (cause) {
    const { code, message } = OrreryError.from(cause);
    throw new OrreryError(code, `Cannot set ${name}: ${message}`, { cause });
  }
}

/**
 * Loads the other objects that an edit changes: the old targets, and the objects that the new targets leave. The SDK
 * edits only loaded objects.
 */
async function loadOtherEnds(transaction: Transaction, object: ModelObject, { feature, values }: Edit): Promise<void> {
  const { opposite, containment } = feature;
  if (!opposite && !containment) return;
  const left = opposite && !opposite.many ? values.flatMap((value) => targetsOf(value as ModelObject, opposite)) : [];
  await transaction.getObjects([...targetsOf(object, feature), ...left].map(idOf));
}
