/**
 * Logging in through an OpenID Connect issuer: the authorization code flow, with PKCE. Everything that must be
 * remembered meanwhile is in a cookie, so any replica can finish a login. The repository decides whom it trusts.
 */
import { createHash, createHmac, randomBytes } from "node:crypto";
import { OrreryError } from "@orrery/protocol";
import * as client from "openid-client";
import type { ExplorerOptions } from "../options.js";

/** The page that the issuer sends the browser back to. */
const RETURN_PATH = "/login";
const DEFAULT_SCOPE = "openid profile email";
const TIMEOUT_SECONDS = 5;
const CLOCK_SKEW_SECONDS = 60;

export class IssuerLogin {
  private configuration: Promise<client.Configuration> | undefined;

  constructor(private readonly options: ExplorerOptions) {}

  /** Returns the address to send the browser to, and a secret for the browser to keep in a cookie. */
  async begin(origin: string): Promise<{ url: string; secret: string }> {
    const secret = randomBytes(32).toString("base64url");
    const { state, nonce, verifier } = derivedFrom(secret);
    const url = client.buildAuthorizationUrl(await this.configure(), {
      redirect_uri: origin + RETURN_PATH,
      scope: this.options.oidcScope ?? DEFAULT_SCOPE,
      code_challenge: await client.calculatePKCECodeChallenge(verifier),
      code_challenge_method: "S256",
      state,
      nonce,
    });
    return { url: url.href, secret };
  }

  /** Returns the ID token. `query` is what the issuer has added to the address. */
  async finish(origin: string, query: string, secret: string): Promise<string> {
    const { state, nonce, verifier } = derivedFrom(secret);
    const address = Object.assign(new URL(RETURN_PATH, origin), { search: query });
    if (secret === "" || address.searchParams.get("state") !== state) {
      throw new OrreryError("UNAUTHENTICATED", "This login was not begun here, or it took too long. Try again.");
    }
    const configuration = await this.configure();
    try {
      const checks = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier, idTokenExpected: true };
      return (await client.authorizationCodeGrant(configuration, address, checks)).id_token as string;
    } catch (cause) {
      const reason = reasonOf(cause).slice(0, 300);
      throw new OrreryError("UNAUTHENTICATED", `The issuer did not log you in (${reason}). Try again.`, { cause });
    }
  }

  private configure(): Promise<client.Configuration> {
    const { oidcIssuer, oidcClientId, oidcClientSecret } = this.options;
    if (!oidcIssuer || !oidcClientId) {
      throw new OrreryError("FAILED_PRECONDITION", "This explorer has no issuer. Log in with a password.");
    }
    this.configuration ??= discover(new URL(oidcIssuer), oidcClientId, oidcClientSecret).catch((cause: unknown) => {
      this.configuration = undefined;
      const message = `The configuration of the issuer ${oidcIssuer} cannot be fetched (${reasonOf(cause)}). Try again later.`;
      throw new OrreryError("UNAVAILABLE", message, { cause });
    });
    return this.configuration;
  }
}

function discover(issuer: URL, id: string, secret: string | undefined): Promise<client.Configuration> {
  const authenticate: client.ClientAuth = (server, ...rest) => {
    if (secret === undefined) return client.None()(server, ...rest);
    // Issuers disagree on how the header is encoded, so the body is preferred.
    const posts = server.token_endpoint_auth_methods_supported?.includes("client_secret_post");
    return (posts ? client.ClientSecretPost : client.ClientSecretBasic)(secret)(server, ...rest);
  };
  // The service does not start with a plain-text issuer that is not on loopback.
  const execute = issuer.protocol === "http:" ? [client.allowInsecureRequests] : [];
  const metadata = { [client.clockTolerance]: CLOCK_SKEW_SECONDS };
  return client.discovery(issuer, id, metadata, authenticate, { execute, timeout: TIMEOUT_SECONDS });
}

/** The nonce is the digest that `loginWithIdToken` asks for. None of the three gives the secret away. */
function derivedFrom(secret: string): { state: string; nonce: string; verifier: string } {
  const derive = (purpose: string): string => createHmac("sha256", secret).update(purpose).digest("base64url");
  const nonce = createHash("sha256").update(secret).digest("base64url");
  return { state: derive("state"), verifier: derive("verifier"), nonce };
}

function reasonOf(thrown: unknown): string {
  if (thrown instanceof client.ResponseBodyError || thrown instanceof client.AuthorizationResponseError) {
    return [thrown.error, thrown.error_description].filter(Boolean).join(": ");
  }
  const { message, cause } = thrown as Error;
  return cause instanceof Error ? `${message}: ${cause.message}` : message;
}
