import { expect, test } from 'vitest';
import { startApi } from '../admin/v1/client.ts';
import { bothEngines } from '../support/databases.ts';
import { makeKey } from '../support/keys.ts';
import { until } from '../support/wait.ts';

const IMPORTED = 3000;
const { line } = await makeKey();

test.each(await bothEngines())(
  'kill -9 on %s loses no change that was answered, and leaves none half made',
  async (_, createDatabase) => {
    const { url, script } = await createDatabase();
    const options = { env: { DATABASE_URL: url } };
    const gateway = await startApi(options);
    const stream = await gateway.listen();
    const answered = [];
    async function keepCreating(writer) {
      for (let count = 0; ; count++) {
        const username = `${writer}${count}`;
        const response = await gateway.post({ username, public_keys: [line] }).catch(() => {});
        if (!response) return;
        if (response.ok) answered.push(username);
      }
    }
    const writers = ['a', 'b'].map(keepCreating);
    await until(() => answered.length > 5);
    const rows = Array.from({ length: IMPORTED }, (_, index) => `i${index},${line}`);
    const body = ['username,public_keys', ...rows].join('\n');
    const importing = gateway.api('/api/v1/users/import', { method: 'POST', body }).catch(() => {});
    await until(() => stream.events.some(([, { stage, done }]) => stage === 'writing' && done > 0));
    await gateway.process.stop('SIGKILL');
    await Promise.all([...writers, importing]);

    const users = await (await startApi({ ...options, dir: gateway.dir })).users();
    const names = users.map(({ username }) => username);
    expect(names).toEqual(expect.arrayContaining(answered));
    expect(names.filter((name) => name.startsWith('i')).length).toBeOneOf([0, IMPORTED]);
    expect(users.filter(({ public_keys: keys }) => keys.length !== 1)).toEqual([]);
    const entries = await script("select 1 from sallyport_audit where event = 'user.created'");
    expect(entries).toHaveLength(users.length);
  },
);
