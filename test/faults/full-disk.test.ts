import { appendFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startApi } from '../admin/v1/client.ts';
import { tempDir } from '../support/cleanup.ts';
import { SALLYPORT } from '../support/gateway.ts';
import { output, run, start } from '../support/process.ts';
import { canTunnel, openTunnel } from '../support/tunnel.ts';
import { until } from '../support/wait.ts';

const DISK_BYTES = 2 * 1024 * 1024;

/** A data folder on a small disk, which only programs started through `inside` can see. */
async function smallDisk() {
  const [dir, data] = [tempDir(), tempDir()];
  const mount = `mount -t tmpfs -o size=${DISK_BYTES} none ${data} && echo mounted && exec cat`;
  const holder = start('unshare', ['--mount', 'sh', '-c', mount]);
  await until(() => holder.stdout || !holder.isRunning);
  expect(holder.stderr).toBe('');
  const { pid } = holder.child;
  const filler = `/proc/${pid}/root${data}/filler`;
  return {
    dir,
    data,
    inside: ['--mount', '--target', `${pid}`, 'env', '-C', dir, `DATA_DIR=${data}`, SALLYPORT],
    fill: () => expect(() => appendFileSync(filler, Buffer.alloc(DISK_BYTES))).toThrow('ENOSPC'),
    free: () => rmSync(filler),
  };
}

test.runIf(process.getuid() === 0)(
  'on a full disk only writes fail, and all recovers',
  async () => {
    const { dir, data, inside, fill, free } = await smallDisk();
    const cli = (...args) => run('nsenter', [...inside, ...args]);
    const gateway = await startApi({ dir, executable: 'nsenter', args: inside });
    const isUp = async () => (await gateway.get('/overview')).database_up;
    const ana = { user: 'ana', password: 'secret' };
    await gateway.create({ username: 'ana', password: ana.password });
    fill();

    const tunnel = await openTunnel(gateway, ana);
    expect(await gateway.call('POST', '/users', { username: 'bo', password: 'x' })).toMatchObject({
      status: 500,
      body: { error: expect.stringContaining('has a full disk') },
    });
    await expect.poll(isUp).toBe(false);
    expect(await gateway.audit()).toMatchObject([{ event: 'user.created' }]);
    expect(await cli('backup', 'elsewhere')).toMatchObject({ code: 0, stderr: '' });
    expect((await cli('backup', join(data, 'here'))).stderr).toContain('the disk is full');
    expect(await canTunnel(gateway, ana)).toBe(true);
    expect(gateway.logs('events could not be saved yet')).toMatchObject([
      { error: expect.stringContaining('has a full disk') },
    ]);

    free();
    await expect.poll(() => gateway.logs('events can be saved again')).toHaveLength(1);
    await gateway.create({ username: 'bo', password: 'x' });
    expect(await gateway.audit('event=login')).toHaveLength(2);
    await tunnel.ping();
    await gateway.process.stop();
    const [{ bytes_up: saved }] = JSON.parse((await cli('user', 'list', '--json')).stdout);
    expect(saved).toBe(12);

    fill();
    expect((await cli('user', 'list')).stderr).toContain('has a full disk');
  },
);

test('a log line that is cut short spoils no other, and the loss is told', async () => {
  const dir = tempDir();
  writeFileSync(join(dir, 'config.json'), '{"listen": "127.0.0.1:0", "host_key_file": "key"}');
  writeFileSync(join(dir, 'log'), '');
  const env = { ADMIN_HTTP_ADDR: '127.0.0.1:0' };
  const { child } = start('sh', ['-c', 'exec "$0" 2>>log', SALLYPORT], { cwd: dir, env });
  const log = () => readFileSync(join(dir, 'log'), 'latin1');
  async function reloadWithin(bytes) {
    await output('prlimit', [`--pid=${child.pid}`, `--fsize=${bytes}:`]);
    child.kill('SIGHUP');
  }
  await until(() => log().includes('"listening"'));
  await reloadWithin('unlimited');
  await until(() => log().includes('reloaded'));
  const { length } = log();
  await reloadWithin(length + 10);
  await until(() => log().length > length);
  await reloadWithin('unlimited');
  await until(() => log().includes('lines of this log were lost'));
  const [cut, ...others] = log().slice(length).trim().split('\n');
  expect(cut).toHaveLength(10);
  expect(others.map((line) => JSON.parse(line).msg)).toContain('configuration reloaded');
});
