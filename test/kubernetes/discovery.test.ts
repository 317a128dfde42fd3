import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { Discovery } from '../../src/kubernetes/discovery.ts';
import { pauseAfter } from '../../src/kubernetes/follower.ts';
import { cleanUp } from '../support/cleanup.ts';
import { makeKey } from '../support/keys.ts';
import { startApiServer } from './api-server.ts';
import { podObject } from './support.ts';

// The shortest pauses between tries.
vi.spyOn(Math, 'random').mockReturnValue(0);

const { line } = await makeKey();
const SAID = { 'authorized-keys': line, 'host-key': line, 'upstream-password': 'secret' };
/** Nothing here dials a pod. */
const pod = (label, username = label.split('/')[1], rest = {}) =>
  podObject(label, { ...SAID, username }, { status: { podIP: '192.0.2.1' }, ...rest });

async function discover(cluster, namespaces = { dev: ['*'] }) {
  const log = { debug() {}, info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const seen = {
    claims: [],
    log,
    routed: () => seen.claims.flatMap((c) => (c.route ? c.pod : [])),
  };
  const discovery = new Discovery((claims) => Object.assign(seen, { claims }), log);
  cleanUp(() => discovery.stop());
  discovery.apply({
    kubeconfig: cluster.kubeconfig,
    namespaces: Object.entries(namespaces).map(([name, usernames]) => ({ name, usernames })),
    policy: { limits: {} },
  });
  await discovery.tried();
  return seen;
}

const watching = (cluster) => expect.poll(() => cluster.watched).toEqual(['dev']);
const listsOf = ({ requests }) => requests.filter((one) => !one.watch && !one.continue);

test('it lists every page, anew if a page has expired, and watches from there', async () => {
  const cluster = await startApiServer();
  const labels = ['dev/a', 'dev/b', 'dev/c', 'dev/d', 'dev/e'];
  const pods = labels.map((label) => pod(label));
  cluster.put(...pods, podObject('dev/plain', {}), pod('other/f'));
  cluster.expiresNextPage = true;
  const { routed, log } = await discover(cluster);
  expect(routed()).toEqual([]);
  await watching(cluster);
  expect(cluster.requests.at(-1)).toMatchObject({ resourceVersion: cluster.version });
  await expect.poll(routed).toEqual(labels);

  cluster.remove(pods[0]);
  cluster.put({ ...pods[1], status: { phase: 'Succeeded', podIP: '192.0.2.1' } }, pod('dev/g'));
  await expect.poll(routed).toEqual([...labels.slice(2), 'dev/g']);
  expect(listsOf(cluster)).toHaveLength(2);
  expect(log.warn).not.toHaveBeenCalled();
});

test('a watch that ends goes on from its bookmark, without a list', async () => {
  const cluster = await startApiServer();
  const { routed } = await discover(cluster);
  await watching(cluster);
  cluster.put(pod('other/a'));
  cluster.compact();
  cluster.bookmark();
  cluster.endWatches();
  cluster.put(pod('dev/b'));
  await expect.poll(routed).toEqual(['dev/b']);
  expect(listsOf(cluster)).toHaveLength(1);
});

test.each(['status', 'event'])('after 410 as a %s it catches up on all it missed', async (as) => {
  const cluster = await startApiServer();
  const [kept, gone] = [pod('dev/kept'), pod('dev/gone')];
  cluster.put(kept, gone);
  const seen = await discover(cluster);
  const [{ route }] = seen.claims;
  await watching(cluster);
  cluster.goneAs = as;
  cluster.endWatches();
  cluster.remove(gone);
  cluster.put(pod('dev/new'));
  cluster.compact();
  await expect.poll(seen.routed).toEqual(['dev/kept', 'dev/new']);
  expect(seen.claims[0].route).toBe(route);
  expect(seen.log.warn).not.toHaveBeenCalled();
});

test('while the API is away the routes stay, it is asked less often, and that is logged once', async () => {
  const cluster = await startApiServer();
  cluster.put(pod('dev/a'));
  const { routed, log } = await discover(cluster);
  await watching(cluster);
  cluster.isAway = true;
  cluster.requests.length = 0;
  cluster.endWatches({ abruptly: true });
  await expect.poll(() => cluster.requests.length).toBeGreaterThanOrEqual(3);
  expect(cluster.requests[2].at - cluster.requests[1].at).toBeGreaterThan(150);
  expect(routed()).toEqual(['dev/a']);

  cluster.put(pod('dev/b'));
  cluster.isAway = false;
  await expect.poll(routed).toEqual(['dev/a', 'dev/b']);
  await expect.poll(() => log.info.mock.calls.length).toBe(1);
  expect(log.warn).toHaveBeenCalledOnce();
  expect(pauseAfter(5000)).toBeLessThanOrEqual(30_000);
});

test('the oldest pod has a name, in whatever order a gateway learns of them', async () => {
  const cluster = await startApiServer();
  const oldest = pod('dev/z', 'shared');
  const twin = pod('lab/a', 'shared', { metadata: { ...oldest.metadata, namespace: 'lab' } });
  cluster.put(twin, pod('lab/own', 'lab-own'), pod('lab/young', 'shared'), oldest);
  cluster.forbidden.add('dev');
  const early = await discover(cluster, { lab: ['*'], dev: ['shared'] });
  expect(early.routed()).toEqual(['lab/own']);
  expect(early.log.warn.mock.calls[0][0].error).toContain('403; it needs a Role');

  cluster.forbidden.clear();
  const late = await discover(cluster, { dev: ['shared'], lab: ['*'] });
  expect(late.routed()).toEqual(['dev/z', 'lab/own']);
  await expect.poll(early.routed).toEqual(late.routed());
  cluster.remove(oldest);
  for (const { routed } of [early, late]) await expect.poll(routed).toEqual(['lab/z', 'lab/own']);
});

/** `$&` is the token that the API takes. */
function changeToken({ kubeconfig }, replacement) {
  const text = readFileSync(kubeconfig, 'utf8');
  writeFileSync(kubeconfig, text.replace(/(?<="token":")[^"]+/, replacement));
}

test('a token may end with a line break, as one from a file does', async () => {
  const cluster = await startApiServer();
  changeToken(cluster, '$&\\n');
  cluster.put(pod('dev/a'));
  const { routed, log } = await discover(cluster);
  expect(log.warn.mock.calls).toEqual([]);
  await watching(cluster);
  await expect.poll(routed).toEqual(['dev/a']);
});

test.each([
  ['a broken kubeconfig', 'cannot be read as a kubeconfig'],
  ['a token of two lines', 'the token has a line break'],
  ['a certificate of another authority', 'self-signed certificate'],
  ['no kubeconfig outside a pod', 'needs kubernetes.kubeconfig'],
])('%s is reported, and no request is made', async (fault, message) => {
  const cluster = await startApiServer();
  let { kubeconfig } = cluster;
  if (fault.includes('broken')) writeFileSync(kubeconfig, 'users: [{token: hunter2');
  else if (fault.includes('token')) changeToken(cluster, 'hunter2\\n$&');
  else if (fault.includes('outside')) kubeconfig = undefined;
  else {
    const other = await startApiServer();
    writeFileSync(cluster.authority, readFileSync(other.authority));
  }
  vi.stubEnv('KUBERNETES_SERVICE_HOST', undefined);
  vi.stubEnv('KUBERNETES_SERVICE_PORT', undefined);
  cleanUp(() => vi.unstubAllEnvs());
  const { log } = await discover({ kubeconfig });
  expect(log.warn.mock.calls[0][0].error).toContain(message);
  expect(log.warn.mock.calls[0][0].error).not.toContain('hunter2');
  expect(cluster.requests).toEqual([]);
});
