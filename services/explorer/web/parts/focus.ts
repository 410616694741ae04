/** Keeps the keyboard's place while the page changes under it. */

/** A screen's list, from which the arrow keys go on. */
const HOME = "main :is([role=tree], [role=listbox])";
const CONTROL = ":is(a[href], button, input, select, textarea):not(:disabled)";
/** The focus stays in one of these for as long as that is there. */
const REGION = ".property, .changes, dialog[open]";

/** A selector of what is to get the focus once it appears. */
let wanted: string | undefined;
let last: { element: Element; region: Element | null } | undefined;

export function keepFocus(): void {
  new MutationObserver(settle).observe(document.body, { childList: true, subtree: true });
  // What the user does meanwhile goes first.
  for (const type of ["keydown", "pointerdown", "focusin"]) addEventListener(type, () => (wanted = undefined), true);
  addEventListener("focusin", ({ target }) => {
    if (target instanceof Element) last = { element: target, region: target.closest(REGION) };
  });
}

export function focusList(): void {
  focusSoon(HOME);
}

export function focusFirstField(object: string): void {
  focusSoon(`[data-object="${CSS.escape(object)}"] :is(textarea:read-write, select:enabled, button, a)`);
}

export function focusSoon(selector: string): void {
  wanted = selector;
  settle();
}

function settle(): void {
  if (last && hasLostFocus(last.element)) {
    const [waiting, { element, region }] = [wanted, last];
    last = undefined;
    const successor = region?.isConnected ? successorOf(element, region) : undefined;
    (successor ?? document.querySelector("main"))?.focus({ preventScroll: true });
    wanted = waiting ?? (successor ? undefined : HOME);
  }
  if (wanted) document.querySelector<HTMLElement>(wanted)?.focus();
}

function hasLostFocus(element: Element): boolean {
  const unusable = !element.isConnected || element.matches(":disabled");
  return unusable && (document.activeElement === element || document.activeElement === document.body);
}

/** A field is followed by the one of its name. A button is not: that could be the Delete of another entry. */
function successorOf(gone: Element, region: Element): HTMLElement | undefined {
  const controls = [...region.querySelectorAll<HTMLElement>(CONTROL)];
  const namesake = gone.matches("button") ? undefined : controls.find((x) => x.ariaLabel === gone.ariaLabel);
  return namesake ?? controls[0];
}
