import { expect, it } from "vitest";
import { parseAddress } from "./address.js";

it("fills in the port and the repository, and keeps the password out of the URL", () => {
  expect(parseAddress("orrery://zo%C3%AB:secret@[::1]")).toEqual({
    url: "orrery://[::1]:7436/main",
    server: "[::1]:7436",
    repository: "main",
    tls: false,
    user: "zoë",
    password: "secret",
  });
});

it.each(["", "localhost:7436", "http://localhost/main", "orrery:///main", "orrery://ada:secret@localhost/a/b"])(
  "refuses the URL %j and shows the right form",
  (url) => {
    expect(() => parseAddress(url)).toThrow(/Write orrery:\/\//);
    expect(() => parseAddress(url)).not.toThrow(/secret/);
  },
);
