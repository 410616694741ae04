import { randomBytes } from "node:crypto";
import { connectBus, type Bus } from "@orrery/bus";
import { securitySubject } from "@orrery/policy";
import { internal, OrreryError, pb, rightsMethods, securityMethods, type GrpcMethod } from "@orrery/protocol";
import { Connections, explain, migrate, openPostgres, type Logger } from "@orrery/runtime";
import { Accounts } from "./accounts.js";
import { admit } from "./admission.js";
import { Caller } from "./caller.js";
import { Credentials } from "./credentials.js";
import { DurableTables } from "./durable-tables.js";
import { explainAccess, identityOf } from "./explanations.js";
import { logInWithIdToken } from "./issuer-logins.js";
import { Issuers } from "./issuers.js";
import { logOut } from "./logouts.js";
import { createToken, listTokens, revokeToken } from "./named-tokens.js";
import { Realms } from "./realms.js";
import { MIGRATIONS, SCHEMA } from "./schema.js";
import { secure } from "./securing.js";
import { Store } from "./store.js";
import { Throttle } from "./throttle.js";

export interface SecurityOptions {
  readonly postgresUrl: string;
  readonly natsUrl: string;
  readonly namespace: string;
  readonly logger: Logger;
  /** The time limit for each statement, in place of the default. */
  readonly statementSeconds?: number;
}

const CONNECTIONS = 4;
/** Without a limit, a database host that has vanished could hold every connection until TCP gives up. */
const STATEMENT_SECONDS = 30;
const BARRIER_SECONDS = 3;
const CLOSE_TIMEOUT_SECONDS = 2;

export interface SecurityService {
  /** Returns the reason why the database cannot be used, if there is one. */
  diagnose(): Promise<string | undefined>;
  stop(): Promise<void>;
}

/** Starts a replica. It keeps no state of its own, so any number can run. */
export async function startSecurity(options: SecurityOptions): Promise<SecurityService> {
  const name = `security-${randomBytes(6).toString("hex")}`;
  const { postgresUrl, statementSeconds = STATEMENT_SECONDS } = options;
  const common = { name, shared: new Connections() };
  const sql = openPostgres(postgresUrl, { ...common, connections: CONNECTIONS, timeoutSeconds: statementSeconds });
  const barrierSql = openPostgres(postgresUrl, { ...common, connections: 1, timeoutSeconds: BARRIER_SECONDS });
  const bus = await connectBus({ url: options.natsUrl, namespace: options.namespace, name });
  const stop = async (): Promise<void> => {
    const closing = [sql, barrierSql].map((pool) => pool.end({ timeout: CLOSE_TIMEOUT_SECONDS }));
    await Promise.all([bus.close(), ...closing]);
  };
  try {
    await migrate(sql, SCHEMA, MIGRATIONS);
    serveMethods(bus, new DurableTables(sql, barrierSql), options.logger);
    await bus.flush();
  } catch (thrown) {
    await stop();
    throw explain(thrown);
  }
  const diagnose = (): Promise<string | undefined> =>
    barrierSql`select`.then(
      () => undefined,
      (thrown: unknown) => explain(thrown).message,
    );
  return { diagnose, stop };
}

type Handler<Request, Response> = (
  request: Request,
  context: { store: Store; rights: Uint8Array; signal: AbortSignal },
) => Promise<Response>;

function serveMethods(bus: Bus, tables: DurableTables, logger: Logger): void {
  const realms = new Realms(tables, logger);
  const issuers = new Issuers(logger);
  const accounts = new Accounts(new Throttle(tables.sql));

  function serve<Request, Response>(method: GrpcMethod<Request, Response>, handle: Handler<Request, Response>): void {
    bus.serve(securitySubject(method), async (payload, { signal }) => {
      const { request, rights, ...scope } = internal.Call.decode(payload);
      const { trace } = scope;
      let code = "OK";
      try {
        const context = { store: new Store(bus, scope), rights, signal };
        return method.responseSerialize(await handle(method.requestDeserialize(request), context));
      } catch (thrown) {
        const error = explain(thrown);
        code = error.code;
        // The cause is not logged, because the driver's errors carry their statement's parameters.
        if (error.code === "INTERNAL") logger.error({ method: method.name, trace }, error.message);
        throw error;
      } finally {
        if (trace) logger.debug({ method: method.name, trace, code }, "A request ended");
      }
    });
  }

  function serveCaller<Request, Response>(
    method: GrpcMethod<Request, Response>,
    handle: (request: Request, caller: Caller, signal: AbortSignal) => Promise<Response>,
  ): void {
    serve(method, async (request, { store, rights, signal }) => {
      const secured = await realms.current(store);
      if (secured) return handle(request, new Caller(secured, store, rights), signal);
      const { repository } = store.scope;
      const message = `The repository "${repository}" is not secured. Secure it with: orrery repo secure ${repository}`;
      throw new OrreryError("FAILED_PRECONDITION", message);
    });
  }

  serve(rightsMethods.admit, async ({ token }, { store }) => {
    const secured = await realms.current(store);
    return secured ? admit(token, secured, issuers) : internal.AdmitResponse.fromPartial({ least: pb.Access.WRITE });
  });
  serve(rightsMethods.exportCredentials, (_, { store }) => new Credentials(tables, store.scope.incarnation).export());
  serve(rightsMethods.importCredentials, async (credentials, { store }) => {
    await new Credentials(tables, store.scope.incarnation).replace(credentials);
    return {};
  });
  serve(securityMethods.secureRepository, (request, { store }) => secure(request, store, tables));
  serve(securityMethods.login, async (request, { store, signal }) => {
    const secured = await realms.current(store);
    if (!secured) return { token: "", expires: 0 };
    if (request.idToken !== "") return logInWithIdToken(request, secured, issuers);
    return accounts.login(request, secured, { source: store.scope.user, signal });
  });
  serve(securityMethods.logout, async (request, { store }) => {
    const secured = await realms.current(store);
    if (!secured) throw new OrreryError("UNAUTHENTICATED", "The repository is not secured, so it has no logins.");
    return logOut(request, secured, store);
  });
  serve(securityMethods.getIdentity, async (_, { store, rights }) => {
    const secured = await realms.current(store);
    if (secured) return identityOf(new Caller(secured, store, rights));
    return pb.GetIdentityResponse.fromPartial({ user: store.scope.user, administrator: true, mayWrite: true });
  });
  serveCaller(securityMethods.changePassword, (request, caller, signal) =>
    accounts.changePassword(request, caller, signal),
  );
  serveCaller(securityMethods.resetPassword, (request, caller) => accounts.resetPassword(request, caller));
  serveCaller(securityMethods.createToken, createToken);
  serveCaller(securityMethods.listTokens, listTokens);
  serveCaller(securityMethods.revokeToken, revokeToken);
  serveCaller(securityMethods.explainAccess, explainAccess);
}
