import { expect, test, vi } from 'vitest';
import { HOUR_MS } from '../gateway/accounts/periods.ts';
import { Membership } from './membership.ts';

const member = (id) => ({ id, node: id, worker: 1, machine: '', link: { host: id, port: 1 } });

/** `beat` renews at that time of the database's clock. The other's lease ends at 10 seconds. */
function besideAnother() {
  let now;
  const members = [{ ...member('other'), expiresAt: 10_000 }];
  const store = { renew: async () => ({ now, members }), remove: vi.fn() };
  const mesh = { on() {}, handle() {}, async connect() {}, links: new Map() };
  const membership = new Membership(member('self'), store, mesh, {});
  async function beat(at) {
    now = at;
    await membership.join();
  }
  return { beat, membership, remove: store.remove };
}

test.for([HOUR_MS, -HOUR_MS])(
  "when the database's clock jumps by %i ms, the others get time to renew, but no more",
  async (jump, { onTestFinished }) => {
    const { beat, membership, remove } = besideAnother();
    const elapsed = vi.spyOn(performance, 'now').mockReturnValue(0);
    onTestFinished(() => elapsed.mockRestore());
    onTestFinished(() => membership.leave());
    await beat(0);
    await beat(jump);
    expect(remove).not.toHaveBeenCalled();
    elapsed.mockReturnValue(7000);
    await beat(jump + 7000);
    expect(remove).toHaveBeenCalledWith(['other'], true);
  },
);
