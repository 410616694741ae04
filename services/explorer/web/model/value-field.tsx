import { useEffect, useRef, useState, type KeyboardEvent, type ReactElement } from "react";
import type { Value } from "../../src/api.js";
import { connection } from "../state/connection.js";
import { messageOf } from "../state/http.js";
import { report } from "../state/notices.js";
import { useStore } from "../state/store.js";

interface Props {
  name: string;
  value?: Value | undefined;
  choices?: string[] | undefined;
  placeholder?: string | undefined;
  isDefault?: boolean;
  /** Whether the field adds entries to a list, and so is emptied after each. */
  adds?: boolean;
  /** Without this, the field is read-only. */
  save: ((text: string) => Promise<unknown>) | undefined;
}

interface Typed {
  text: string;
  /** The value when the typing began. */
  over: string;
  stage: "typing" | "sending" | "saved";
  problem?: string;
}

/**
 * A field that saves on Enter or when it loses the focus, and reverts on Escape. The typed text stays until the server
 * returns it.
 */
export function ValueField({ name, value, choices, placeholder, isDefault, adds, save }: Props): ReactElement {
  const [typed, setTyped] = useState<Typed>();
  const element = useRef<HTMLDivElement>(null);
  const { revision } = useStore(connection);
  const stored = value?.text ?? "";
  // Every answer brings a new `value`, except for a field that stays empty.
  useEffect(() => setTyped((now) => (now?.stage === "saved" ? undefined : now)), [value, value ? 0 : revision]);

  const submit = (entered: string): void => {
    const text = withLineEndsOf(stored, entered);
    if (!save || (text === stored && !(choices && isDefault))) return setTyped(undefined);
    const sent: Typed = { text, over: stored, stage: "sending" };
    const conclude = (next: Typed | undefined): void => setTyped((now) => (now === sent ? next : now));
    setTyped(sent);
    save(text).then(
      () => conclude(adds || text === "" ? undefined : { ...sent, stage: "saved" }),
      (error: unknown) =>
        element.current ? conclude({ ...sent, stage: "typing", problem: messageOf(error) }) : report(error),
    );
  };
  const finish = (): void => void (typed?.stage === "typing" && !typed.problem && submit(typed.text));
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key === "Escape" && typed?.stage === "typing") {
      event.preventDefault();
      setTyped(undefined);
    }
    if (event.key !== "Enter" || event.shiftKey || event.nativeEvent.isComposing) return;
    event.preventDefault();
    if (typed?.stage === "typing") submit(typed.text);
  };

  const text = typed?.text ?? stored;
  const common = {
    "aria-label": name,
    "aria-invalid": Boolean(typed?.problem),
    "data-default": isDefault && !typed,
    "data-typing": typed?.stage === "typing",
    value: text,
  };
  return (
    <div ref={element} className="value-field">
      {choices ? (
        <select {...common} disabled={!save} onChange={({ target }) => submit(target.value)}>
          {!choices.includes(text) && <option value={text}>{text || (placeholder ?? "Not set")}</option>}
          {choices.map((choice) => (
            <option key={choice}>{choice}</option>
          ))}
        </select>
      ) : (
        <textarea
          {...common}
          rows={1}
          readOnly={!save}
          spellCheck={false}
          placeholder={placeholder ?? (isDefault ? "Not set" : "")}
          onChange={({ target }) =>
            setTyped({ text: target.value, over: typed?.stage === "typing" ? typed.over : stored, stage: "typing" })
          }
          onBlur={finish}
          onKeyDown={onKeyDown}
        />
      )}
      {typed?.problem && (
        <p className="problem" role="alert">
          {typed.problem}
        </p>
      )}
      {typed?.stage === "typing" && typed.over !== stored && (
        <p className="meanwhile" role="status">
          While you were typing, this became “{stored}”. Enter replaces that, and Escape keeps it.
        </p>
      )}
    </div>
  );
}

/** A browser turns the line ends of a field into LF. In a text from Windows, that would change every line. */
function withLineEndsOf(stored: string, text: string): string {
  return /\r\n/.test(stored) && !/(?<!\r)\n/.test(stored) ? text.replaceAll(/\r?\n/g, "\r\n") : text;
}
