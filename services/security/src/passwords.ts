/** Salted scrypt hashes, in the PHC string format. */
import { randomBytes, scrypt, timingSafeEqual } from "node:crypto";
import { OrreryError } from "@orrery/protocol";
import { FairQueue } from "@orrery/runtime";

const MAX_LENGTH = 1024;
/** Five passes over 16 MiB cost as much work as one pass over 80 MiB, and need less memory. */
const COST = { ln: 14, r: 8, p: 5 };
const KEY_BYTES = 32;
const FORMAT = /^\$scrypt\$ln=(\d\d?),r=(\d\d?),p=(\d\d?)\$([\w+/]+)\$([\w+/]{43})$/;
/** A password is compared with this when the user has none, so that the refusal takes as long. */
const NO_HASH = format(Buffer.alloc(16), Buffer.alloc(KEY_BYTES));

/**
 * Only one hash runs at a time, which leaves Node's other threads to the rest of the process. The clients take turns.
 */
const hashing = new FairQueue({ slots: 1, share: 1 });

export function generatePassword(): string {
  return randomBytes(18).toString("base64url").replace(/^-/, "_");
}

export async function hashPassword(password: string, source = ""): Promise<string> {
  if (password === "" || password.length > MAX_LENGTH) {
    throw new OrreryError("INVALID_ARGUMENT", `A password has 1 to ${MAX_LENGTH} characters. Choose another.`);
  }
  const salt = randomBytes(16);
  return format(salt, await derive(password, salt, COST, source));
}

export async function verifyPassword(password: string, hash: string | undefined, source: string): Promise<boolean> {
  const [, ln, r, p, salt = "", key = ""] = FORMAT.exec(hash ?? NO_HASH) ?? [];
  if (key === "" || password.length > MAX_LENGTH) return false;
  const derived = await derive(
    password,
    Buffer.from(salt, "base64"),
    { ln: Number(ln), r: Number(r), p: Number(p) },
    source,
  );
  return timingSafeEqual(derived, Buffer.from(key, "base64")) && hash !== undefined;
}

function format(salt: Buffer, key: Buffer): string {
  const text = (bytes: Buffer): string => bytes.toString("base64").replace(/=+$/, "");
  return `$scrypt$ln=${COST.ln},r=${COST.r},p=${COST.p}$${text(salt)}$${text(key)}`;
}

function derive(password: string, salt: Buffer, { ln, r, p }: typeof COST, source: string): Promise<Buffer> {
  const options = { N: 2 ** ln, r, p, maxmem: 256 * 1024 * 1024 };
  const run = (): Promise<Buffer> =>
    new Promise((resolve, reject) =>
      scrypt(password.normalize("NFKC"), salt, KEY_BYTES, options, (error, key) =>
        error ? reject(error) : resolve(key),
      ),
    );
  return hashing.run(source, run);
}
