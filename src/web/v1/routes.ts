import { z } from 'zod';
import { username } from '../../gateway/accounts/fields.ts';
import { InvalidInput } from '../../gateway/accounts/invalid-input.ts';
import { trial, tryOut } from '../../gateway/relay/try-out.ts';
import type { PodClaim } from '../../gateway/routes/pod-routes.ts';
import { ROUTE_SOURCES, type Route, routeInput } from '../../gateway/routes/route.ts';
import { section } from '../../gateway/schema-parts.ts';
import { page, pageOf, paging } from './paging.ts';
import { route } from './route.ts';

const ONE = '/routes/{id}';

export const listedRoute = z.object({
  id: z.string(),
  source: z.enum(ROUTE_SOURCES).describe('Only those of the database can be changed here.'),
  pod: z.string().optional().describe('`namespace/name`, if it comes from Kubernetes.'),
  route: z
    .record(z.string(), z.unknown())
    .nullable()
    .describe('As it was given, less its secrets. Null if it has a problem.'),
  problem: z.string().optional().describe('Why it is not in force.'),
});

export const routeTrial = z.object({ items: z.array(trial) });

const viewOf = ({ id, origin, input }: Route): z.output<typeof listedRoute> => ({
  id,
  source: origin.source,
  route: input.toJSON(),
});

const viewOfPod = ({ id, pod, route, problem }: PodClaim): z.output<typeof listedRoute> => ({
  id,
  source: 'kubernetes',
  pod,
  route: route?.input.toJSON() ?? null,
  problem,
});

export const routeRoutes = [
  route(
    {
      method: 'GET',
      path: '/routes',
      id: 'listRoutes',
      summary: 'The routes, in the order in which patterns are tried',
      query: z.strictObject(paging),
      response: pageOf(listedRoute),
    },
    ({ gateway: { routes }, query }) =>
      page([...routes.all, ...routes.problems, ...routes.ofPods], query, (one) => {
        if (Array.isArray(one))
          return { id: one[0], source: 'database' as const, route: null, problem: one[1] };
        return 'pod' in one ? viewOfPod(one) : viewOf(one);
      }),
  ),

  route(
    {
      method: 'POST',
      path: '/routes',
      id: 'createRoute',
      summary: 'Create a route',
      body: routeInput,
      response: listedRoute,
      status: 201,
    },
    async ({ gateway, json, by }) => viewOf(await gateway.routes.create(json, by)),
  ),

  route(
    { method: 'GET', path: ONE, id: 'getRoute', summary: 'Read a route', response: listedRoute },
    ({ gateway: { routes }, param }) => {
      const claim = routes.ofPods.find(({ id }) => id === param('id'));
      return claim ? viewOfPod(claim) : viewOf(routes.find(param('id')));
    },
  ),

  route(
    {
      method: 'PUT',
      path: ONE,
      id: 'replaceRoute',
      summary: 'Replace a route; secrets that are left out may stay',
      body: routeInput,
      response: listedRoute,
    },
    async ({ gateway, param, json, by }) =>
      viewOf(await gateway.routes.replace(param('id'), json ?? {}, by)),
  ),

  route(
    {
      method: 'DELETE',
      path: ONE,
      id: 'deleteRoute',
      summary: 'Delete a route, and end its connections',
    },
    ({ gateway, param, by }) => gateway.routes.delete(param('id'), by),
  ),

  route(
    {
      method: 'POST',
      path: `${ONE}/test`,
      id: 'testRoute',
      summary: 'Log in to each upstream of a route, and leave again',
      body: section({
        username: username.optional().describe('For a pattern, a name that it matches.'),
      }),
      isBodyOptional: true,
      response: routeTrial,
    },
    async ({ gateway, param, body, by }) => {
      const tested = gateway.routes.find(param('id'));
      const name = tested.username ?? body.username;
      const account = name === undefined ? undefined : tested.accountFor(name);
      const target = account?.target.reveal();
      if (!account || target?.type !== 'upstream')
        throw new InvalidInput(
          ['username'],
          account?.problem ?? 'must be a name that the pattern matches',
        );
      return {
        items: await tryOut(gateway, target, {
          username: account.username,
          address: by.address ?? '',
        }),
      };
    },
  ),
];
