import { Hono } from 'hono';
import { HTTPException } from 'hono/http-exception';
import { secureHeaders } from 'hono/secure-headers';
import {
  Conflict,
  InvalidInput,
  NotFound,
  Unavailable,
} from '../gateway/accounts/invalid-input.ts';
import { StandingUnknown } from '../gateway/sso/provider.ts';
import { StoreFault } from '../gateway/store-fault.ts';
import { messageOf } from '../protocol/errors.ts';
import { type AdminEnv, requireToken } from './access/require-token.ts';
import type { AdminHost } from './admin-host.ts';
import type { ApiError } from './api-types.ts';
import { BodyTooLarge } from './json-body.ts';
import { monitoring } from './monitoring.ts';
import { only } from './only-method.ts';
import { servePanelFile } from './panel-files.ts';
import { onceSettled } from './settled.ts';
import { usersApi } from './users-api.ts';
import { v1Api } from './v1/api.ts';

function statusFor(error: InvalidInput) {
  if (error instanceof NotFound) return 404;
  if (error instanceof Conflict) return 409;
  if (error instanceof Unavailable) return 503;
  return error instanceof BodyTooLarge ? 413 : 400;
}

/** Everything on the admin listener. */
export function adminApp(host: AdminHost): Hono<AdminEnv> {
  const app = new Hono<AdminEnv>();
  const guard = requireToken(host, 'admin');
  // HSTS is for the operator to decide, since it binds every port of the host name.
  app.use(secureHeaders({ strictTransportSecurity: false, xFrameOptions: 'DENY' }));
  app.use('/api/*', guard, (c, next) => {
    c.header('Cache-Control', 'no-store');
    return next();
  });

  app.route('/', monitoring(host, guard));
  app.use(onceSettled(host));
  app.route('/api/users', usersApi(host));
  app.route('/api/v1', v1Api(host));
  app.all('/api/*', (c) => c.json({ error: 'no such route' }, 404));
  app.get('/auth/methods', (c) => c.json({ sso: host.signOn?.panel !== undefined }));
  if (host.signOn?.panel) app.route('/', host.signOn.panel);
  app.all('*', only('GET'), (c) => servePanelFile(c, host.panelDir));

  app.onError((error, c) => {
    if (error instanceof InvalidInput)
      return c.json(
        { error: error.message, field: error.field || undefined } satisfies ApiError,
        statusFor(error),
      );
    if (error instanceof StandingUnknown)
      return c.json({ error: 'your sign-in cannot be checked right now' } satisfies ApiError, 503);
    if (error instanceof HTTPException)
      return c.json({ error: error.message } satisfies ApiError, error.status);
    const { method, path } = c.req;
    host.gateway.log.error({ method, path, error: messageOf(error) }, 'an admin request failed');
    const what = error instanceof StoreFault ? error.summary : 'the database or the gateway failed';
    return c.json({ error: `${what}; the log has the cause` } satisfies ApiError, 500);
  });
  return app;
}
