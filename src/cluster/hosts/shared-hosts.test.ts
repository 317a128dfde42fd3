import { EventEmitter } from 'node:events';
import { expect, test } from 'vitest';
import { OnlineHosts } from '../../reverse/online-hosts.ts';
import { SharedHosts } from './shared-hosts.ts';

/** A process that is linked to `a` and `b`, which cannot hear each other. */
function between() {
  const record = { owner: { user: 'pi' }, createdAt: 1 };
  const names = { online: new OnlineHosts(), get: () => record };
  const mesh = new EventEmitter();
  mesh.handle = (_, learn) => mesh.on('news', learn);
  new SharedHosts(names, mesh, 'self');
  const [a, b] = ['a', 'b'].map((id) => {
    const link = { peer: { id } };
    mesh.emit('linked', link);
    const host = { name: 'pi.home', invitations: [], remote: { host: id } };
    return {
      register: (stamp) => mesh.emit('news', [{ ...host, stamp }], link),
      withdraw: (stamp) => mesh.emit('news', [stamp], link),
      unlink: () => mesh.emit('unlinked', link),
    };
  });
  return { a, b, record, way: () => names.online.find('pi.home', 22)?.connection.remote.host };
}

test.each([
  ['first', ({ a, b }) => [a.register(1), b.register(2)], ({ b }) => b.withdraw(2)],
  ['last', ({ a, b }) => [b.register(2), a.register(1)], ({ b }) => b.unlink()],
])(
  'a registration that was heard of %s, and lost, is the way once the winner has gone',
  (_, register, end) => {
    const cluster = between();
    register(cluster);
    expect(cluster.way()).toBe('b');
    end(cluster);
    expect(cluster.way()).toBe('a');
    cluster.a.withdraw(1);
    expect(cluster.way()).toBeUndefined();
  },
);

test('one from before the name was released never is', () => {
  const { a, b, record, way } = between();
  a.register(1);
  record.createdAt = 2;
  b.register(2);
  b.withdraw(2);
  expect(way()).toBeUndefined();
});
