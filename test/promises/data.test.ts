/** The promise about data: what a release stored opens, whole, in today's Orrery. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { buildCommit } from "../harness/builds.js";
import { ADMINISTRATOR, CLERK, fill, harbourOf, NORTH, secure, SOUTH } from "./fill.js";
import { Product, today, type RunningServer } from "./product.js";
import { readRepository, readWithCommand } from "./read.js";
import { BUILD_TIMEOUT_MS, lacksHistory, RELEASES } from "./releases.js";

/** Lets a release fill a data folder, and notes what the release itself reads from it. */
async function storeWith(release: Product, folder: string) {
  const server = await release.up(join(folder, "data"));
  try {
    const main = server.urlOf("main");
    const secured = server.urlOf("secured");
    const { area } = await fill(release, main, folder);
    await saveTransaction(release, main, join(folder, "saved"));
    await release.operate(main, async (operator) => {
      await operator.backup("main", join(folder, "main.backup"));
      await operator.restore("secured", join(folder, "main.backup"));
      await operator.createRepository("stopped");
      await operator.stopRepository("stopped");
    });
    const tokens = await secure(release, secured);
    await release.operate(main, (operator) => operator.backup("secured", join(folder, "secured.backup")));
    return {
      area,
      tokens,
      main: await readRepository(release, main, folder),
      secured: await readRepository(release, secured, folder, ADMINISTRATOR),
      printed: await readWithCommand(release, main),
      repositories: await release.operate(main, (operator) => operator.listRepositories()),
    };
  } finally {
    await server.stop();
  }
}

async function saveTransaction({ sdk }: Product, url: string, file: string): Promise<void> {
  await using session = await sdk.connect(url, { user: "ann" });
  await using tx = await session.openTransaction();
  const harbour = await harbourOf(tx);
  harbour.name = "Saved";
  harbour.ships.pop();
  harbour.ships.push(tx.create("Ferry", { name: "Skua", logbook: "Not yet sailed.", crew: [harbour.sailors[0]] }));
  tx.comment = "Launch the Skua";
  await tx.save(file);
}

describe.for(RELEASES)("data stored by release $version", ({ commit }) => {
  describe.skipIf(lacksHistory(commit))("(needs the git history)", () => {
    const { sdk } = today;
    let folder: string;
    let stored: Awaited<ReturnType<typeof storeWith>>;
    let server: RunningServer;

    beforeAll(async () => {
      folder = mkdtempSync(join(tmpdir(), "orrery-test-"));
      stored = await storeWith(new Product(await buildCommit(commit)), folder);
      server = await today.up(join(folder, "data"));
    }, BUILD_TIMEOUT_MS);
    afterAll(async () => {
      await server?.stop();
      rmSync(folder, { recursive: true });
    });

    test("the data folder has every repository, with the same objects, history, events and exported bytes", async () => {
      const url = server.urlOf("main");
      const repositories = await today.operate(url, (operator) => operator.listRepositories());
      expect(repositories).toMatchObject(stored.repositories.map(({ leader, ...kept }) => kept));
      expect(await readRepository(today, url, folder)).toMatchObject(stored.main);
      expect(await readRepository(today, server.urlOf("secured"), folder, ADMINISTRATOR)).toMatchObject(stored.secured);
    });

    test("TIME-9 the history lists the evolution, which the release itself could not", async () => {
      await using session = await sdk.connect(server.urlOf("main"));
      const listed = [];
      for await (const { position } of session.history()) listed.unshift(position);
      const commits = stored.main.events.filter((event) => event.kind === "commit" && event.branch === "MAIN");
      expect(listed).toEqual(commits.map(({ position }) => position));
    });

    test("the log that is compared has every kind of event", () => {
      const kinds = new Set(stored.secured.events.map(({ kind }) => kind));
      const expected = ["branch", "commit", "locks", "packages", "repository", "security", "tag", "unit", "validation"];
      expect([...kinds].sort()).toEqual(expected);
    });

    test("today's command prints with --json all that the release printed", async () => {
      expect(await readWithCommand(today, server.urlOf("main"))).toMatchObject(stored.printed);
    });

    test("the projections agree with the log, and a rebuild changes nothing", async () => {
      const url = server.urlOf("main");
      for (const name of ["main", "secured"]) await today.command(server.urlOf(name), "verify");
      await today.command(url, "rebuild");
      expect(await readRepository(today, url, folder)).toMatchObject(stored.main);
    });

    test("a backup is restored whole, with its passwords", async () => {
      const url = server.urlOf("restored");
      await today.command(url, "restore", join(folder, "secured.backup"));
      await today.command(url, "verify");
      expect(await readRepository(today, url, folder, ADMINISTRATOR)).toMatchObject(stored.secured);
    });

    test("passwords, tokens and permissions count as before", async () => {
      const url = server.urlOf("secured");
      for (const credentials of [CLERK, ...stored.tokens.valid.map((token) => ({ token }))]) {
        await using session = await sdk.connect(url, credentials);
        const view = await session.openView();
        expect(session.user).toBe(CLERK.user);
        expect((await view.getResource(NORTH)).permission).toBe("WRITE");
        expect((await (await view.getRoot()).list()).map(({ name }) => name)).toEqual(["ports"]);
      }
      for (const credentials of [{ token: stored.tokens.revoked }, { ...CLERK, password: "a wrong password" }]) {
        await expect(sdk.connect(url, credentials)).rejects.toMatchObject({ code: "UNAUTHENTICATED" });
      }
    });

    // The tests from here on change the repository.

    test("a saved transaction is restored and committed", async () => {
      await using session = await sdk.connect(server.urlOf("main"), { user: "ann" });
      const tx = await session.restoreTransaction(join(folder, "saved"));
      expect(await tx.commit()).toMatchObject({ comment: "Launch the Skua" });

      const harbour = await harbourOf(await session.openView());
      expect(harbour.name).toBe("Saved");
      expect(harbour.ships.map(({ name }) => name)).toEqual(["Petrel", "Puffin", "Skua"]);
      expect(harbour.sailors[0].ship).toBe(harbour.ships[2]);
      expect(await harbour.ships[2].logbook.text()).toBe("Not yet sailed.");
    });

    test("locks, validation and units still guard commits", async () => {
      await using session = await sdk.connect(server.urlOf("main"), { user: "ann" });
      const tx = await session.openTransaction();
      const north = await harbourOf(tx);
      const south = await harbourOf(tx, SOUTH);
      south.ships[0].masts = 2;
      await expect(tx.commit()).rejects.toMatchObject({ code: "LOCKED" });
      tx.rollback();
      north.ships[0].masts = -1;
      await expect(tx.commit()).rejects.toMatchObject({ code: "INVALID_MODEL" });
      tx.rollback();

      const holder = await session.locks.openTransaction(stored.area);
      const [tern] = (await harbourOf(holder, SOUTH)).ships;
      (await harbourOf(holder)).ships.push(tern);
      await expect(holder.commit()).rejects.toMatchObject({ code: "INTEGRITY" });
      holder.rollback();
      tern.masts = 2;
      await expect(holder.commit()).resolves.toMatchObject({ user: "ann" });
    });

    test("a branch that the release left open merges over the evolved package", async () => {
      await using session = await sdk.connect(server.urlOf("main"));
      const tx = await session.openTransaction();
      await tx.merge("unmerged");
      await tx.commit();
      const [petrel, puffin] = (await harbourOf(await session.openView())).ships;
      expect([petrel.berth, puffin.speed, puffin.seats]).toEqual(["7", 12, 44]);
    });
  });
});
