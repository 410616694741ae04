import { largeValuesIn, type LargeValue } from "@orrery/model";
import { uploadValues } from "../../content/upload.js";
import type { ConnectedView } from "../../sync/connected-view.js";

/** Uploads the large objects that a transaction's edits bring. It returns undefined if there is nothing to wait for. */
export function uploadContent(view: ConnectedView, signal: AbortSignal | undefined): Promise<void> | undefined {
  const values: LargeValue[] = [];
  for (const { draft, removed } of view.objects.touched) {
    if (draft && !removed) for (const value of largeValuesIn(draft)) values.push(value);
  }
  return uploadValues(view.session.client, values, signal);
}
