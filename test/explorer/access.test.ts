/** Locks, administration, search and narrow screens: what differs between an administrator and a restricted user. */
import { meta } from "@orrery/client";
import type { Locator, Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Company, PASSWORD, tree } from "../behaviour/realms.js";
import { unless } from "../harness/index.js";
import { chromiumPath } from "./browser.js";
import { commit, field, open, press, Stage, type } from "./stage.js";

describe.skipIf(unless(chromiumPath, "Chromium is not on the PATH"))("a secured repository in Chromium", () => {
  let stage: Stage;
  let company: Company;
  beforeAll(async () => {
    stage = await Stage.start();
    company = await Company.found(stage.orrery);
    await company.hire("clerk", [tree("WRITE", "/shop")]);
  });
  afterAll(async () => {
    await company[Symbol.asyncDispose]();
    await stage.stop();
  });

  const asAdministrator = (object?: string): Promise<Page> =>
    stage.visit(company.url, { token: company.adminToken, object });
  const asClerk = (object?: string): Promise<Page> =>
    stage.visit(company.url, { token: company.tokenOf("clerk"), object });
  const dialog = (page: Page): Locator => page.getByRole("dialog");
  const region = (page: Page, name: string): Locator => page.getByRole("region", { name, exact: true });

  async function submit(page: Page, name: string): Promise<void> {
    await press(dialog(page), name);
    await dialog(page).waitFor({ state: "detached" });
  }

  async function link(page: Page, noun: string, label: string): Promise<void> {
    await press(page, `Add a ${noun}`);
    await dialog(page).getByRole("combobox").selectOption({ label });
    await submit(page, "Add");
    await page.getByRole("button", { name: `Remove ${label}` }).waitFor();
  }

  async function add(page: Page, noun: string, name: string): Promise<void> {
    await page.getByRole("navigation", { name: "Kinds" }).getByRole("link", { name: noun }).click();
    await press(page, `New ${noun}`);
    await type(page, "Name", name);
    await page.getByRole("heading", { name, exact: true }).waitFor();
  }

  /** Sends a request as the page would, and returns the code of the error. */
  function refusalOf(page: Page, name: string, data: object): Promise<unknown> {
    return page.waitForRequest("**/api/people").then(async (request) => {
      const headers = { ...request.headers(), origin: new URL(page.url()).origin };
      const response = await page.request.post(request.url().replace(/people$/, name), { headers, data });
      return ((await response.json()) as { code?: string } | null)?.code;
    });
  }

  test("LOCK-25 a recursive lock is one row, is released or broken as one, and its holder is told by whom", async () => {
    const [admin, clerk] = await Promise.all([asAdministrator(company.id("plan")), asClerk(company.id("top"))]);
    const rows = (page: Page): Promise<string[]> => page.locator("tbody td:first-child").allTextContents();
    await press(admin, "Lock with contents");
    await admin.getByRole("button", { name: "Release" }).waitFor();
    await type(clerk, "count", "5");
    await press(clerk, "Lock with contents");
    await Promise.all([open(admin, "Locks"), open(clerk, "Locks")]);
    await expect.poll(() => rows(admin)).toEqual(["plan Itemwith 1 object inside", "top Itemwith 3 objects inside"]);
    await expect.poll(() => rows(clerk)).toEqual(["top Itemwith 3 objects inside"]);

    await press(admin, "Release");
    await expect.poll(() => rows(admin)).toHaveLength(1);
    await press(admin, "Break…");
    await dialog(admin).getByText("clerk holds it on top with 3 objects inside").waitFor();
    await submit(admin, "Break the lock");
    await admin.getByText("Nothing is locked").waitFor();
    await clerk.getByText("Administrator broke your lock on top with 3 objects inside.").waitFor();
    await clerk.getByText("Nothing is locked").waitFor();
    await press(clerk, "Dismiss");
    await clerk.getByRole("alert").waitFor({ state: "detached" });
    await commit(clerk);
    expect((await company.admin.history().next()).value).toMatchObject({ user: "clerk" });
  });

  test("SEC-39 SEC-41 an administrator sets up a role, a group and a user, who then changes their password", async () => {
    const admin = await asAdministrator();
    await open(admin, "Access");
    await add(admin, "role", "<b>Planner</b>");
    await press(admin, "Add a permission");
    await field(admin, "Path").fill("/vault");
    await field(admin, "Condition in CEL").fill("self.name ==");
    await press(dialog(admin), "Add");
    await dialog(admin).getByRole("alert").waitFor();
    await field(admin, "Condition in CEL").fill("");
    await submit(admin, "Add");
    await region(admin, "Permissions").getByText("everything in /vault").waitFor();
    await admin.getByLabel("Create tags").click();
    await admin.getByRole("checkbox", { name: "Create tags", checked: true }).waitFor();
    await add(admin, "group", "Planning");
    await link(admin, "role", "<b>Planner</b>");
    await add(admin, "user", "ann");
    await press(admin, "Set the password");
    const password = await field(admin, "Generated password").inputValue();
    await submit(admin, "Done");
    await link(admin, "group", "Planning");
    await region(admin, "Roles").getByText("through Planning").waitFor();

    const ann = await stage.visit(company.url, { user: "ann", password, object: company.id("plan") });
    await ann.getByText("You may read this, but not change it").waitFor();
    await press(ann, /Who is connected/);
    await press(ann, "Change password…");
    await ann.getByLabel("Current password").fill(password);
    await ann.getByLabel("New password", { exact: true }).fill(PASSWORD);
    await ann.getByLabel("New password again").fill("a slip");
    await press(ann, "Change");
    await ann.getByText("The new passwords differ").waitFor();
    await ann.getByLabel("New password again").fill(PASSWORD);
    await Promise.all([ann.waitForEvent("load"), press(ann, "Change")]);
    await ann.getByText("You may read this, but not change it").waitFor();
    const session = await company.connect({ user: "ann", password: PASSWORD });
    expect(await session.security.identity()).toMatchObject({ roles: ["<b>Planner</b>"], rights: ["CREATE_TAG"] });

    await press(admin, "Lock…");
    await submit(admin, "Lock");
    await ann.getByRole("heading", { name: /^Log in/ }).waitFor();
    await press(admin, "Remove");
    await submit(admin, "Remove");
    expect((await company.admin.history().next()).value).toMatchObject({ comment: "Remove the user ann" });
  });

  test("SEC-39 SEC-40 others are refused, and an administrator cannot take their own administration away", async () => {
    // This administrator has no password, so the repository's own check would not keep everybody from being locked out.
    await company.editRealm((realm) => realm.add("User", "deputy", { groups: [realm.get("Group", "Administrators")] }));
    await company.permit("clerk", [tree("WRITE", "/shop"), tree("READ", "/security")]);
    const [admin, clerk] = await Promise.all([asAdministrator(), asClerk()]);
    await clerk.goto(clerk.url().replace("#model", "#access"));
    await clerk.getByText("Only an administrator can manage users").waitFor();
    expect(await clerk.getByRole("link", { name: "Access" }).count()).toBe(0);
    const refusals = await Promise.all([
      refusalOf(clerk, "editRealm", { kind: "add", type: "User", name: "friend" }),
      refusalOf(clerk, "resetPassword", { user: "deputy", password: "" }),
    ]);
    expect(refusals).toEqual(["PERMISSION_DENIED", "PERMISSION_DENIED"]);

    await open(admin, "Access");
    await open(admin, "Administrator");
    await press(admin, "Remove All Objects Writer");
    await admin.getByRole("button", { name: "Remove All Objects Writer" }).waitFor({ state: "detached" });
    const refused = "might no longer be an administrator";
    await press(admin, "Remove Administrators");
    await admin.getByText(refused).waitFor();
    await press(admin, "Dismiss");
    await open(admin, "Administration");
    await press(admin, /^Remove the permission to write/);
    await admin.getByText(refused).waitFor();
    await press(admin, "Remove");
    await press(dialog(admin), "Remove");
    await dialog(admin).getByText(refused).waitFor();
    expect(await company.admin.security.identity()).toMatchObject({ administrator: true });
    await company.editRealm(
      (realm) => (realm.get("User", "Administrator").roles = [realm.get("Role", "All Objects Writer")]),
    );
  });

  test("QRY-8 QRY-10 search finds a model's own ids, but nothing hidden", async () => {
    await company.edit(async (tx) => {
      meta(await tx.getObject(company.id("leaf"))).xmiId = "_Kx9-shop";
      meta(await tx.getObject(company.id("step"))).xmiId = "_Kx9-vault";
    });
    const clerk = await asClerk();
    const found = async (text: string): Promise<string[]> => {
      await clerk.getByRole("combobox", { name: "Name" }).fill(text);
      await clerk.locator(".choices[aria-busy=false]").waitFor();
      return dialog(clerk).getByRole("option").allTextContents();
    };
    await press(clerk, "Search");
    expect(await found("kx9")).toEqual([expect.stringMatching(/^leaf Item_Kx9-shop/)]);
    for (const text of ["_Kx9-vault", "step", company.id("step")]) expect(await found(text)).toEqual([]);
    await found("_Kx9-shop");
    await clerk.keyboard.press("Enter");
    await clerk.getByRole("heading", { name: "leaf" }).waitFor();
  });

  test("at 420 px, every screen has its link in sight, and its titles are whole", async () => {
    const name = "Integrated avionics display";
    await company.edit(async (tx) => ((await tx.getObject(company.id("a"))).name = name), {
      comment: `Name the ${name}`,
    });
    const page = await asAdministrator(company.id("a"));
    await page.setViewportSize({ width: 420, height: 800 });
    await press(page, "Lock with contents");
    await page.getByRole("button", { name: "Release" }).waitFor();
    for (const screen of await page.getByRole("navigation", { name: "Screens" }).getByRole("link").all()) {
      await screen.click();
      await page.locator("main :is(h1, h2, .toolbar)").first().waitFor();
      await page.locator("main .loading").first().waitFor({ state: "detached" });
      // A title is squeezed if it is cut off, or if it wraps although it has less than half of the width.
      const squeezed = await page.evaluate(`[...document.querySelectorAll("h1, h2, .header a, .header button")]
        .filter((title) => {
          const { width, right } = title.getBoundingClientRect();
          const text = document.createRange();
          text.selectNodeContents(title);
          const lines = new Set([...text.getClientRects()].map(({ top }) => top)).size;
          const wraps = title.matches("h1, h2") && lines > 1;
          return right > 420 || title.scrollWidth > width + 1 || (wraps && width < 210);
        })
        .map((title) => title.textContent)`);
      expect(squeezed, page.url()).toEqual([]);
    }
  });
});
