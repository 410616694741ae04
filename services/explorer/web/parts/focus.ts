/** Keeps the keyboard focus in a sensible place while the page changes. */

/** Selects a screen's main list, in which the arrow keys work. */
const MAIN_LIST = "main :is([role=tree], [role=listbox])";
const CONTROL = ":is(a[href], button, input, select, textarea):not(:disabled)";
/** The focus stays inside one of these regions for as long as the region exists. */
const REGION = ".property, .changes, dialog[open]";

/** The selector of the element that gets the focus once it appears. */
let wanted: string | undefined;
let last: { element: Element; region: Element | null } | undefined;

export function keepFocus(): void {
  new MutationObserver(updateFocus).observe(document.body, { childList: true, subtree: true });
  // Any action of the user cancels a pending move of the focus.
  const cancel = (): void => {
    wanted = undefined;
  };
  for (const type of ["keydown", "pointerdown", "focusin"]) addEventListener(type, cancel, true);
  addEventListener("focusin", ({ target }) => {
    if (target instanceof Element) last = { element: target, region: target.closest(REGION) };
  });
}

export function focusList(): void {
  focusSoon(MAIN_LIST);
}

export function focusFirstField(object: string): void {
  focusSoon(`[data-object="${CSS.escape(object)}"] :is(textarea:read-write, select:enabled, button, a)`);
}

export function focusSoon(selector: string): void {
  wanted = selector;
  updateFocus();
}

function updateFocus(): void {
  if (last && hasLostFocus(last.element)) {
    const waiting = wanted;
    const { element, region } = last;
    last = undefined;
    const successor = region?.isConnected ? successorOf(element, region) : undefined;
    (successor ?? document.querySelector("main"))?.focus({ preventScroll: true });
    wanted = waiting ?? (successor ? undefined : MAIN_LIST);
  }
  if (wanted) document.querySelector<HTMLElement>(wanted)?.focus();
}

function hasLostFocus(element: Element): boolean {
  const unusable = !element.isConnected || element.matches(":disabled");
  return unusable && (document.activeElement === element || document.activeElement === document.body);
}

/**
 * Finds the element that inherits the focus. A field passes it to the field of the same name. A button does not,
 * because that could be the Delete button of another entry.
 */
function successorOf(gone: Element, region: Element): HTMLElement | undefined {
  const controls = [...region.querySelectorAll<HTMLElement>(CONTROL)];
  const namesake = gone.matches("button") ? undefined : controls.find((x) => x.ariaLabel === gone.ariaLabel);
  return namesake ?? controls[0];
}
