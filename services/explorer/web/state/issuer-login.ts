/** Sends the browser to an OpenID Connect issuer, and brings it back to the page that it was on. */
import { messageOf, post } from "./http.js";

const RETURN_KEY = "orrery-login:return";
const PROBLEM_KEY = "orrery-login:problem";

export async function goToIssuer(): Promise<void> {
  const url = (await post("beginLogin", {})) as string;
  sessionStorage.setItem(RETURN_KEY, location.search + location.hash);
  sessionStorage.removeItem(PROBLEM_KEY);
  location.assign(url);
}

export function isBackFromIssuer(): boolean {
  return location.pathname === "/login";
}

export async function finishLogin(): Promise<void> {
  const back = new URL(`/${sessionStorage.getItem(RETURN_KEY) ?? ""}`, location.origin);
  const repository = back.searchParams.get("repository") ?? "main";
  try {
    await post("finishLogin", { query: location.search }, { repository });
  } catch (error) {
    sessionStorage.setItem(PROBLEM_KEY, messageOf(error));
  }
  location.replace(back);
}

/** Returns why the last login through the issuer failed, and then forgets it. */
export function takeLoginProblem(): string | null {
  const problem = sessionStorage.getItem(PROBLEM_KEY);
  sessionStorage.removeItem(PROBLEM_KEY);
  return problem;
}
