import { useEffect, useId, useRef, useState, type ComponentProps, type ReactElement, type ReactNode } from "react";
import { messageOf } from "../state/http.js";
import { Store, useStore } from "../state/store.js";
import { Button } from "./button.js";
import { Banner } from "./states.js";

const dialogs = new Store<{ open: ReactElement | undefined }>({ open: undefined });

export function showDialog(dialog: ReactElement): void {
  dialogs.set({ open: dialog });
}

/** Closes the dialog through its element, so that the browser restores the focus. */
export function closeDialog(): void {
  document.querySelector("dialog")?.close();
  dialogs.set({ open: undefined });
}

export function OpenDialog(): ReactElement | undefined {
  return useStore(dialogs).open;
}

export function Dialog({
  title,
  wide,
  children,
}: {
  title: string;
  wide?: boolean;
  children: ReactNode;
}): ReactElement {
  const element = useRef<HTMLDialogElement>(null);
  const heading = useId();
  useEffect(() => element.current?.showModal(), []);
  return (
    <dialog ref={element} className={wide ? "wide" : ""} aria-labelledby={heading} onCancel={closeDialog}>
      <h2 id={heading}>{title}</h2>
      {children}
      {/* This comes last, so that the focus starts on the content. */}
      <span className="dismiss">
        <Button icon="close" label="Close" action={closeDialog} />
      </span>
    </dialog>
  );
}

interface FormProps {
  submit: string;
  /** If the action fails, the error is shown in the form. */
  action: (fields: FormData) => Promise<unknown>;
  ready?: boolean;
  danger?: boolean;
  cancellable?: boolean;
  children: ReactNode;
}

export function Form({ submit, action, ready = true, danger, cancellable = true, children }: FormProps): ReactElement {
  const [{ busy, problem }, setProgress] = useState({ busy: false, problem: "" });
  const run = (form: HTMLFormElement): void => {
    setProgress({ busy: true, problem: "" });
    action(new FormData(form)).then(
      () => setProgress({ busy: false, problem: "" }),
      (error: unknown) => setProgress({ busy: false, problem: messageOf(error) }),
    );
  };
  return (
    <form
      className="form"
      onSubmit={(event) => {
        event.preventDefault();
        if (!busy) run(event.currentTarget);
      }}
    >
      {children}
      {problem && (
        <Banner tone="bad" icon="warning">
          {problem}
        </Banner>
      )}
      <footer>
        {cancellable && <Button action={closeDialog}>Cancel</Button>}
        <Button type="submit" tone={danger ? "danger" : "primary"} disabled={!ready} aria-busy={busy}>
          {busy && <span className="spinner" />}
          {submit}
        </Button>
      </footer>
    </form>
  );
}

/** A form that closes once its action has succeeded. */
export function showForm(title: string, { action, ...form }: FormProps): void {
  showDialog(
    <Dialog title={title}>
      <Form {...form} action={(fields) => action(fields).then(closeDialog)} />
    </Dialog>,
  );
}

export function Field({ label, ...input }: { label: string } & ComponentProps<"input">): ReactElement {
  return (
    <label className="field">
      <span>{label}</span>
      <input autoComplete="off" spellCheck={false} {...input} />
    </label>
  );
}

export function Selection({ label, ...select }: { label: string } & ComponentProps<"select">): ReactElement {
  return (
    <label className="field">
      <span>{label}</span>
      <select {...select} />
    </label>
  );
}

export function textIn(fields: FormData, name: string): string {
  const value = fields.get(name);
  return typeof value === "string" ? value : "";
}
