import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import iconv from "iconv-lite";
import { afterAll, describe, expect, it } from "vitest";
import { readSource } from "./source.js";

const folder = mkdtempSync(join(tmpdir(), "orrery-source-"));
const file = join(folder, "model.xmi");
afterAll(() => rmSync(folder, { recursive: true }));

function read(bytes: Uint8Array): Promise<string> {
  writeFileSync(file, bytes);
  return readSource(file);
}

function xml(encoding: string, content: string): string {
  return `<?xml version="1.0" encoding='${encoding}'?>\r\n<a>${content}</a>`;
}

describe("readSource", () => {
  it.each(["UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"])("XMI-3 reads %s, marked or not", async (name) => {
    const text = xml(name, "é\u{1f600}\ufffd");
    for (const addBOM of [true, false]) expect(await read(iconv.encode(text, name, { addBOM }))).toBe(text);
  });

  it.each([
    ["ISO-8859-1", "latin1", "é"],
    ["8859_15", "latin9", "€"],
    ["Cp1252", "windows-1252", "€"],
    ["MS932", "shiftjis", "日本"],
    ["x-MacRoman", "macintosh", "é"],
  ])("XMI-3 reads the declared %s, gzipped or not", async (declared, encoding, content) => {
    const text = xml(declared, content.repeat(2000));
    const bytes = iconv.encode(text, encoding);
    expect(await read(bytes)).toBe(text);
    expect(await read(gzipSync(bytes))).toBe(text);
  });

  it.each([
    ["bad UTF-8", Buffer.from(xml("UTF-8", "é"), "latin1"), 2, 4],
    ["bad ASCII", Buffer.from(xml("ASCII", "é")), 2, 4],
    ["half a surrogate pair", Buffer.from(xml("UTF-16", "\ud800"), "utf16le"), 2, 4],
    ["an unknown encoding", Buffer.from(xml("runes", "")), 1, 1],
    ["a false declaration", Buffer.from(xml("UTF-16", "")), 1, 1],
    ["gzip that is cut off", gzipSync(xml("UTF-8", "")).subarray(0, 20), 1, 1],
  ])("XMI-3 refuses %s with its place", async (_, bytes, line, column) => {
    await expect(read(bytes)).rejects.toMatchObject({ code: "INVALID_FILE", problems: [{ file, line, column }] });
  });
});
