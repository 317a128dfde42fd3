import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cleanUp, tempDir } from '../support/cleanup.ts';
import { sideBySide } from '../support/side-by-side.ts';
import { until } from '../support/wait.ts';
import { asciinemaPlays, recordingGateways } from './support.ts';

const startRecording = await recordingGateways();
const BURST = 5_000_000;
const burst = `head -c ${BURST} /dev/zero | tr '\\0' x`;

/** To the gateway, a stopped process is what one in a dead mount would be. Returns the cure. */
function hangDisk(gateway) {
  const pid = gateway.archivePid();
  let isHung = process.kill(pid, 'SIGSTOP');
  function cure() {
    if (isHung) process.kill(pid, 'SIGCONT');
    isHung = false;
  }
  cleanUp(cure);
  return cure;
}

async function expectFailure(gateway, session, reason) {
  const entries = await gateway.audit('event=recording.failed');
  expect(entries.at(-1)).toMatchObject({ username: 'ana', details: { session, reason } });
  await until(() => gateway.logs('a recording failed').length > 0);
}

sideBySide('a disk that fails', () => {
  test('a full disk ends the session and refuses new ones, until there is room', async () => {
    const gateway = await startRecording();
    await gateway.list();
    await gateway.limitFiles(20_000);
    const session = await gateway.openEcho('ana');
    session.child.stdin.write('0123456789\n'.repeat(3000));
    const { code, stderr } = await session.exited;
    expect([code, stderr]).toEqual([255, expect.stringContaining('This session is ended')]);
    await expectFailure(gateway, 'ended', 'the recording cannot be written');
    const { id, state } = await gateway.latest();
    expect(state).toBe('cut_short');
    expect(await asciinemaPlays(join(gateway.folder, `${id}.cut.cast`))).toContain('ready');

    const refused = await gateway.run('bob', 'echo ran');
    expect(refused).toMatchObject({
      code: 255,
      stdout: '',
      stderr: expect.stringContaining('ended'),
    });
    expect(await gateway.audit('event=session&username=bob')).toEqual([]);

    await gateway.limitFiles('unlimited');
    await until(() => gateway.logs('recordings can be written again').length > 0);
    await gateway.run('bob', 'echo ran');
    expect(await gateway.latest()).toMatchObject({ state: 'complete', output: 'ran\r\n' });
  });

  test('with "continue", a session goes on although the folder cannot be made', async () => {
    const file = join(tempDir(), 'file');
    writeFileSync(file, '');
    const gateway = await startRecording({ folder: join(file, 'below'), on_failure: 'continue' });
    const session = gateway.open('ana', 'read line; echo "got $line"');
    await until(() => session.stderr.includes('goes on unrecorded'));
    session.child.stdin.write('more\n');
    expect(await session.exited).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('got more'),
    });
    expect(session.stderr).not.toContain(file);
    await expectFailure(gateway, 'unrecorded', 'the recording cannot be written');
  });

  test('a slow disk holds a burst back, loses none of it, and holds up nobody else', async () => {
    const gateway = await startRecording({ stall_timeout: 100 });
    await gateway.list();
    const cure = hangDisk(gateway);
    const session = gateway.script('ana', burst);
    await until(() => session.bytes.length > 200_000);
    // A password takes the thread pool.
    await gateway.create({ username: 'new', password: 'secret' });
    expect((await gateway.script('off', burst).exited).bytes.length).toBe(BURST);
    expect(session.bytes.length).toBeLessThan(1_000_000);

    cure();
    expect((await session.exited).bytes.length).toBe(BURST);
    const { output, state } = await gateway.latest();
    expect([output.length, state]).toEqual([BURST, 'complete']);
  });

  test('a hung disk ends or frees the session in time, and does not keep the gateway alive', async () => {
    const gateway = await startRecording({ stall_timeout: 100 });
    await gateway.list();
    hangDisk(gateway);
    gateway.reconfigure({ stall_timeout: 0.5 });
    const ended = await gateway.script('ana', burst).exited;
    expect([ended.code, ended.bytes.length < 1_000_000]).toEqual([255, true]);
    await expectFailure(gateway, 'ended', 'the disk for recordings does not answer');
    expect((await gateway.call('GET', '/recordings')).status).toBe(503);

    gateway.reconfigure({ on_failure: 'continue' });
    await until(async () => (await gateway.run('ana', 'true')).code === 0);
    const freed = await gateway.script('ana', burst).exited;
    expect([freed.bytes.length, freed.stderr]).toEqual([
      BURST,
      expect.stringContaining('unrecorded'),
    ]);
    expect((await gateway.process.stop()).code).toBe(0);
  });

  test('if the process for recordings dies, its sessions end and another takes over', async () => {
    const gateway = await startRecording();
    const session = await gateway.openEcho('ana');
    process.kill(gateway.archivePid(), 'SIGKILL');
    expect((await session.exited).code).toBe(255);
    expect(await gateway.latest()).toMatchObject({ state: 'cut_short', output: 'ready\r\n' });
  });

  test.each([
    ['SIGTERM', /^[^.]+\.cast$/, 'last'],
    ['SIGKILL', /\.cut\.cast$/, 'ready'],
  ])('after a %s the file is closed and whole', async (signal, name, text) => {
    const gateway = await startRecording();
    const session = await gateway.openEcho('ana');
    session.child.stdout.once('data', () => gateway.process.stop(signal));
    session.child.stdin.write('last');
    await gateway.process.exited;
    await expect.poll(gateway.files).toEqual([expect.stringMatching(name)]);
    expect(gateway.readFile(gateway.files()[0]).output).toContain(text);
  });
});
