import type * as grpc from "@grpc/grpc-js";
import { TRUSTED_RIGHTS } from "@orrery/policy/calls";
import { securityMethods as methods, type GrpcMethod, type pb } from "@orrery/protocol";
import type { Context } from "./context.js";
import type { Handlers, Unary } from "../grpc/handlers.js";
import { withRights } from "../auth/pass.js";
import { checkOperator } from "../auth/operator-token.js";
import { scopeOf } from "../auth/scope.js";

export function addSecurityService(server: grpc.Server, context: Context, operatorToken: string): void {
  const { security, feeds, calls, forward, admit } = context;
  const forUser = <Request, Response>(method: GrpcMethod<Request, Response>): grpc.UntypedHandleCall =>
    calls.single(async ({ metadata, request }: Unary<Request>, signal) => {
      const scope = await admit(metadata);
      return withRights(scope, () => security.ask(scope, method, request, signal));
    });
  const forOperator = <Request, Response>(method: GrpcMethod<Request, Response>): grpc.UntypedHandleCall =>
    calls.single(async ({ metadata, request }: Unary<Request>) => {
      checkOperator(metadata, operatorToken);
      const scope = { ...scopeOf(metadata), user: "operator", rights: TRUSTED_RIGHTS };
      const response = await security.ask(scope, method, request);
      for (const feed of feeds.of(scope.repository)) feed.doubt();
      return response;
    });
  server.addService(methods, {
    secureRepository: forOperator(methods.secureRepository),
    recoverPassword: forOperator(methods.resetPassword),
    // The user is not known yet, so waiting logins are shared out by the client's address.
    login: calls.single((call: Unary<pb.LoginRequest>, signal) => {
      const user = call.getPeer().replace(/:\d+$/, "");
      return security.ask({ ...scopeOf(call.metadata), user }, methods.login, call.request, signal);
    }),
    logout: calls.single(({ metadata, request }: Unary<pb.LogoutRequest>) =>
      security.ask(scopeOf(metadata), methods.logout, request),
    ),
    getIdentity: forUser(methods.getIdentity),
    changePassword: forUser(methods.changePassword),
    resetPassword: forUser(methods.resetPassword),
    createToken: forUser(methods.createToken),
    listTokens: forUser(methods.listTokens),
    revokeToken: forUser(methods.revokeToken),
    explainAccess: forUser(methods.explainAccess),
    checkReadable: forward.ask(methods.checkReadable),
  } satisfies Handlers<typeof methods>);
}
