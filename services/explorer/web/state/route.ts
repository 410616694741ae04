/** The part of the address after the `#` says what is shown, so every screen has a link. */
import type { Place } from "../../src/api.js";
import { Store, useStore } from "./store.js";

export const SCREENS = [
  "model",
  "diagrams",
  "history",
  "compare",
  "classes",
  "query",
  "validation",
  "locks",
  "access",
] as const;
export type Screen = (typeof SCREENS)[number];

export const MAIN = "MAIN";
const OF_ONE_SCREEN = [
  "tab",
  "commit",
  "touching",
  "package",
  "around",
  "type",
  "condition",
  "diagram",
  "against",
  "from",
  "to",
  "pick",
  "undo",
  "within",
  "layout",
] as const;
const FIELDS = ["at", "object", ...OF_ONE_SCREEN] as const;

export type Route = { screen: Screen; branch: string } & { [Field in (typeof FIELDS)[number]]?: string | undefined };

const route = new Store<Route>(parse());
addEventListener("hashchange", () => route.set(parse()));

export function useRoute(): Route {
  return useStore(route);
}

export function currentRoute(): Route {
  return route.state;
}

export function usePlace(): Place {
  const { branch, at } = useRoute();
  return { branch, at };
}

/** Returns a link to the current route with these changes. */
export function linkTo(changes: Partial<Route>): string {
  const leaves = changes.screen !== undefined && changes.screen !== route.state.screen;
  const dropped = Object.fromEntries(leaves ? OF_ONE_SCREEN.map((field) => [field, undefined]) : []);
  const { screen, branch, ...rest } = { ...route.state, ...dropped, ...changes };
  const fields = Object.entries({ branch: branch === MAIN ? undefined : branch, ...rest });
  const query = new URLSearchParams(fields.filter((field): field is [string, string] => field[1] !== undefined));
  return `#${screen}${query.size > 0 ? "?" : ""}${query.toString()}`;
}

export function go(changes: Partial<Route>, { replace = false } = {}): void {
  history[replace ? "replaceState" : "pushState"](null, "", linkTo(changes));
  route.set(parse());
}

function parse(): Route {
  const [name, query] = location.hash.slice(1).split("?");
  const given = new URLSearchParams(query);
  const fields = Object.fromEntries(FIELDS.map((field) => [field, given.get(field) ?? undefined]));
  return {
    ...fields,
    screen: SCREENS.find((screen) => screen === name) ?? "model",
    branch: given.get("branch") ?? MAIN,
  };
}
