import { labelOf } from "@orrery/model";
import { OrreryError, type Problem } from "@orrery/protocol";
import type { Contents } from "../views/contents.js";

/** The store names objects by their ids, since a name is a value that the user may not read. The view knows better. */
export function labelledRefusal(view: Contents, error: OrreryError): OrreryError {
  let { message } = error;
  const problems = error.problems.map((problem): Problem => {
    const text = [problem.target, problem.object].reduce<string>((x, id) => labelled(view, x, id), problem.message);
    message = message.replace(problem.message, () => text);
    return { ...problem, message: text };
  });
  return message === error.message ? error : new OrreryError(error.code, message, { problems, cause: error.cause });
}

function labelled(view: Contents, text: string, id = ""): string {
  const handle = view.find(id);
  if (!handle?.current || handle.hidden) return text;
  const [plain, label] = [handle.toString(), labelOf(id, handle.current)];
  if (label === plain) return text;
  const [found, lead] = text.includes(plain) ? [plain, ""] : [` to ${id}`, " to "];
  return text.replace(found, () => `${lead}${label} (${id})`);
}
