import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { makeKey } from '../support/keys.ts';
import { output } from '../support/process.ts';
import { sideBySide } from '../support/side-by-side.ts';
import { gatewayWithAccount } from './support/gateway.ts';
import { echo, tryEcho } from './support/openssh.ts';

const passphrase = 'open sesame';
const [PEM, PKCS8] = [
  ['-m', 'PEM'],
  ['-m', 'PKCS8'],
];
const RSA = ['rsa-sha2-256', 'rsa-sha2-512'];

async function expectHostKeys(gateway, algorithms) {
  for (const hostKey of algorithms) {
    expect(await echo(gateway, { HostKeyAlgorithms: hostKey })).toMatchObject({ hostKey });
  }
}

sideBySide('host keys', () => {
  test.for([
    ["OpenSSH's format", 'OPENSSH PRIVATE', 'ed25519', {}, ['ssh-ed25519']],
    [
      "OpenSSH's format with a passphrase",
      'OPENSSH PRIVATE',
      'ecdsa',
      { bits: 384, passphrase, args: ['-a', '2'] },
      ['ecdsa-sha2-nistp384'],
    ],
    ['PKCS#8', 'BEGIN PRIVATE', 'ecdsa', { bits: 521, args: PKCS8 }, ['ecdsa-sha2-nistp521']],
    ['PKCS#8 with a passphrase', 'ENCRYPTED PRIVATE', 'rsa', { passphrase, args: PKCS8 }, RSA],
    ['PKCS#1', 'RSA PRIVATE', 'rsa', { args: PEM }, RSA],
    [
      'SEC1 with a passphrase',
      'EC PRIVATE',
      'ecdsa',
      { passphrase, args: PEM },
      ['ecdsa-sha2-nistp256'],
    ],
  ])('a host_key_file in %s', async ([, label, type, options, algorithms]) => {
    const hostKey = await makeKey(type, options);
    expect(hostKey.text).toContain(label);
    const env = { HOST_KEY_PASSPHRASE: options.passphrase };
    await expectHostKeys(await gatewayWithAccount({ hostKey, env }), algorithms);
  });

  test('a wrong HOST_KEY_PASSPHRASE stops the start', async () => {
    const hostKey = await makeKey('ed25519', { passphrase, args: ['-a', '2'] });
    const starting = gatewayWithAccount({ hostKey, env: { HOST_KEY_PASSPHRASE: 'another' } });
    await expect(starting).rejects.toThrow(`host key ${hostKey.path}: the passphrase is wrong`);
  });

  test('the keys that the gateway makes serve all but ssh-rsa', async () => {
    const gateway = await gatewayWithAccount({ config: { host_key_file: undefined } });
    const data = join(gateway.dir, 'data');
    const lines = readdirSync(data)
      .filter((name) => name.startsWith('ssh_host_'))
      .map(async (name) => ({ line: await output('ssh-keygen', ['-y', '-f', join(data, name)]) }));
    gateway.hostKeys = await Promise.all(lines);
    await expectHostKeys(gateway, ['ssh-ed25519', 'ecdsa-sha2-nistp256', ...RSA]);

    const { stderr } = await tryEcho(gateway, { HostKeyAlgorithms: 'ssh-rsa' });
    expect(stderr).toContain('no matching host key type');
    const server_offered = 'ssh-ed25519,ecdsa-sha2-nistp256,rsa-sha2-512,rsa-sha2-256';
    await expect
      .poll(() => gateway.logs('no algorithm in common'))
      .toMatchObject([{ kind: 'host key', client_offered: 'ssh-rsa', server_offered }]);
  });

  test('ssh-rsa serves as a legacy algorithm', async () => {
    const config = { legacy_algorithms: ['ssh-rsa'] };
    await expectHostKeys(await gatewayWithAccount({ hostKey: await makeKey('rsa'), config }), [
      'ssh-rsa',
    ]);
  });
});
