/** Two people with a working copy each of one small project. */
import { existsSync, readFileSync, statSync } from "node:fs";
import { join, sep } from "node:path";
import { connect, type Session } from "@orrery/client";
import { WorkingCopy, type CommitFilesOptions, type PullOptions } from "@orrery/working-copy";
import { expect, onTestFinished } from "vitest";
import { temporaryFolder } from "../harness/index.js";
import { filesIn } from "../interop/folders.js";
import { edit, metamodels, saved, shop, useRepositories } from "../interop/shops.js";

export const PROJECT = {
  "main.shop": shop(
    [
      '  <items name="pot" stock="1" note="round"/>',
      '  <items name="pan" stock="2" note="flat"/>',
      '  <items name="lid" stock="3" note="light"/>',
    ].join("\n"),
  ),
  "more/north.shop": shop(
    ['  <items name="cup" stock="4" note="small"/>', "  <offers href=\"../main.shop#//@items[name='pan']\"/>"].join(
      "\n",
    ),
  ),
  "notes.txt": "one\ntwo\nthree\nfour\nfive\n",
};

export class Member {
  constructor(
    readonly session: Session,
    readonly copy: WorkingCopy,
  ) {}

  file(path: string): string {
    return join(this.copy.folder, path);
  }

  has(path: string): boolean {
    return existsSync(this.file(path));
  }

  read(path: string): string {
    return readFileSync(this.file(path), "utf8");
  }

  write(path: string, content: string | Uint8Array): void {
    saved(path, content, this.copy.folder);
  }

  edit(path: string, ...replacements: [old: string, now: string][]): void {
    edit(this.file(path), ...replacements);
  }

  /** Changes when the file is written again, even with the same bytes. */
  stamp(path: string): string {
    const { ino, mtimeNs } = statSync(this.file(path), { bigint: true });
    return `${ino} ${mtimeNs}`;
  }

  commit(options?: CommitFilesOptions) {
    return this.copy.commit(this.session, options);
  }

  pull(options?: PullOptions) {
    return this.copy.pull(this.session, options);
  }

  async states(): Promise<string[]> {
    return (await this.copy.status()).files.map(({ path, state }) => `${state} ${path}`);
  }

  /** The texts of the files by path, without the working copy's own. */
  get files(): Record<string, string> {
    const files = [...filesIn(this.copy.folder)].filter(([name]) => !name.startsWith(".orrery-work"));
    return Object.fromEntries(files.map(([name, bytes]) => [name.replaceAll(sep, "/"), bytes.toString()]));
  }
}

export interface Team {
  readonly ann: Member;
  readonly bob: Member;
  /** Has both commit and pull, checks that they and a new clone then have the same files, and returns those. */
  converge(): Promise<Record<string, string>>;
}

/** Starts the services for a test file. The function that it returns has Ann commit a project and Bob clone it. */
export function useTeams(): (project?: Record<string, string>) => Promise<Team> {
  const newRepository = useRepositories();
  return async (project) => startTeam((await newRepository()).session.url, project);
}

export async function startTeam(url: string, project: Record<string, string> = PROJECT): Promise<Team> {
  const folder = temporaryFolder();
  for (const [path, text] of Object.entries(project)) saved(path, text, folder);
  const session = await open(url, "ann");
  const ann = new Member(session, await WorkingCopy.init(session, folder, { to: "/team/shop", metamodels }));
  await ann.commit({ comment: "First version" });
  return teamOf(ann, await clone(url, "bob"));
}

/** The same working copies, with new sessions. */
export async function reconnect(url: string, { ann, bob }: Team): Promise<Team> {
  return teamOf(new Member(await open(url, "ann"), ann.copy), new Member(await open(url, "bob"), bob.copy));
}

export async function clone(url: string, user: string, branch?: string): Promise<Member> {
  const session = await open(url, user);
  return new Member(session, await WorkingCopy.clone(session, "/team/shop", temporaryFolder(), { branch }));
}

async function open(url: string, user: string): Promise<Session> {
  const session = await connect(url, { user });
  onTestFinished(() => session.close());
  return session;
}

function teamOf(ann: Member, bob: Member): Team {
  return {
    ann,
    bob,
    async converge() {
      for (const member of [ann, bob]) await member.commit();
      for (const member of [ann, bob]) await member.pull();
      expect([await ann.states(), await bob.states()]).toEqual([[], []]);
      expect(bob.files).toEqual(ann.files);
      expect((await clone(ann.session.url, "cyd", ann.copy.branch)).files).toEqual(ann.files);
      return ann.files;
    },
  };
}
