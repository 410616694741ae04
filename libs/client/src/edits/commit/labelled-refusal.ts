import { labelOf } from "@orrery/model";
import { OrreryError, type Problem } from "@orrery/protocol";
import type { SyncedView } from "../../sync/synced-view.js";

/** Adds the labels of loaded objects to an error. For a user who may not read everything, the store gives only ids. */
export function labelledRefusal(view: SyncedView, error: OrreryError): OrreryError {
  let { message } = error;
  const problems = error.problems.map((problem): Problem => {
    const text = [problem.target, problem.object].reduce<string>((x, id) => labelled(view, x, id), problem.message);
    message = message.replace(problem.message, () => text);
    return { ...problem, message: text };
  });
  return message === error.message ? error : new OrreryError(error.code, message, { problems, cause: error.cause });
}

function labelled(view: SyncedView, text: string, id = ""): string {
  const handle = view.objects.find(id);
  if (!handle?.current || handle.hidden) return text;
  const plain = handle.toString();
  const label = labelOf(id, handle.current);
  if (label === plain || text.includes(`(${id})`)) return text;
  if (text.includes(plain)) return text.replace(plain, () => `${label} (${id})`);
  const lead = [" to ", " deleted ", " has "].find((word) => text.includes(word + id));
  return lead ? text.replace(lead + id, () => `${lead}${label} (${id})`) : text;
}
