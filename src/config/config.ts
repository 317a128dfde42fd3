import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type Account, hasCredential } from '../gateway/accounts/account.ts';
import { atField, InvalidInput, type Path, validate } from '../gateway/accounts/invalid-input.ts';
import type { KeyTrust } from '../gateway/login/key-login.ts';
import type { KeyUsers } from '../gateway/menu/key-users.ts';
import type { Route } from '../gateway/routes/route.ts';
import type { Secret } from '../gateway/secret.ts';
import type { ContainerSettings } from '../gateway/sessions/containers.ts';
import type { ListenAddress } from '../gateway/settings.ts';
import type { KubernetesSettings } from '../kubernetes/settings.ts';
import { type Endpoint, formatEndpoint } from '../protocol/channels/tcp-forwarding.ts';
import type { Certificate } from '../protocol/keys/certificate.ts';
import { ConfigError } from './config-error.ts';
import { containerSettings } from './container-settings.ts';
import { type DatabaseLocation, sqliteAt } from './database-url.ts';
import { type ConfigFile, readConfigFile } from './document.ts';
import { routesFrom } from './file-routes.ts';
import { accountsFrom, fileUsersAmong } from './file-users.ts';
import { type Stamps, stampFiles } from './file-watcher.ts';
import { hostCertificatesOf, keyTrustOf, trustFilesOf } from './key-trust.ts';
import { kubernetesFilesOf, kubernetesSettings } from './kubernetes-settings.ts';
import type { OAuthSettings } from './oauth-settings.ts';
import { reviewOtherKeys } from './other-keys.ts';
import { accountsOf, type Preset, settingsOf } from './preset.ts';
import { References, type Variables } from './references.ts';
import { reverseKeysAccount } from './reverse-settings.ts';
import { type FileSettings, fileSchema } from './schema.ts';
import { accentWarnings } from './separate-accents.ts';
import { withSharedKeys } from './shared-keys.ts';
import { checkShellAccount } from './shell-accounts.ts';
import { keyUsersFrom, withOwnNames } from './sshmuxd.ts';
import { withSshmuxdSpelling } from './sshmuxd-schema.ts';
import { readTextFile } from './text-file.ts';
import { isOutOfDate, readTlsFiles, type TlsFiles } from './tls-files.ts';
import { type WebSettings, webSettingsOf } from './web-settings.ts';

/** What flags and the environment say. It wins over the file. */
export interface Overrides {
  preset?: Preset;
  listen?: Endpoint;
  sshHost?: string;
  sshPort?: number;
  hostKeyFile?: string;
  /** For secrets that the file refers to. */
  variables?: Variables;
  adminListen?: Endpoint;
  dataDir?: string;
  database?: DatabaseLocation;
  hostKeyDir?: string;
  permissionsFile?: string;
  adminPublicUrl?: URL;
  oauth?: OAuthSettings;
  web?: Partial<Omit<WebSettings, 'listen'> & { port: number; healthPort: number }>;
}

export interface Config {
  /** As written. The fields below have the overrides and the defaults worked in. */
  file: FileSettings;
  listen: ListenAddress[];
  /** For each of `tls_forwarders`. */
  tls: TlsFiles[];
  adminListen: Endpoint;
  isAdminListenExplicit: boolean;
  adminTls: TlsFiles | undefined;
  adminPublicUrl: URL | undefined;
  web: WebSettings | undefined;
  oauth: OAuthSettings | undefined;
  /** If one is named. It is read and reloaded on its own, so that no other fault can hold it up. */
  permissionsFile: string | undefined;
  hostKeyDir: string;
  /** A private key that stands in the file itself, and is then the only one. */
  inlineHostKey: Secret | undefined;
  dataDir: string;
  database: DatabaseLocation;
  banner: string | undefined;
  users: Account[];
  keyUsers: KeyUsers;
  containers: ContainerSettings;
  kubernetes: KubernetesSettings | undefined;
  preset: Preset | undefined;
  routes: Route[];
  trust: KeyTrust;
  hostCertificates: Certificate[];
  /** Of the config file, if there is one. */
  path: string | undefined;
  /** Of the files that it was read from. */
  stamps: Stamps;
  warnings: string[];
}

const DEFAULT_LISTEN = { host: '', port: 2222 };
const DEFAULT_ADMIN_LISTEN = { host: '127.0.0.1', port: 8080 };
/** It must fit one packet, even if every line ending grows to CRLF. */
const MAX_BANNER_BYTES = 16 * 1024;

/** Reads and checks everything, and changes nothing. Throws `ConfigError`. */
export async function loadConfig(path: string | undefined, overrides: Overrides): Promise<Config> {
  const stamps = stampFiles(path ? [path] : []);
  const source = path ? await readConfigFile(path) : { value: {}, positionOf: () => '' };
  try {
    const config = await assemble(source, overrides);
    return { ...config, path, stamps: new Map([...stamps, ...config.stamps]) };
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    throw new ConfigError(`${source.positionOf(error.path)}: ${error.message}`);
  }
}

async function assemble(source: ConfigFile, overrides: Overrides): Promise<Omit<Config, 'path'>> {
  const { preset, variables = () => undefined } = overrides;
  const references = new References(variables);
  const settings = withSshmuxdSpelling(source.value);
  const { file: written, inlineHostKey } = withOwnNames(
    preset ? settingsOf(preset) : validate(fileSchema, references.resolveIn(settings)),
  );
  const file = { ...written, host_key_file: overrides.hostKeyFile ?? written.host_key_file };
  const warning = (path: Path, text: string) =>
    `${source.positionOf(path)}: ${new InvalidInput(path, text).message}`;
  const ignored = reviewOtherKeys(settings as object).map((one) => warning([one.key], one.warning));
  const fileUsers = fileUsersAmong(file.users ?? []);
  const keyFiles = [
    file.authkeys,
    file.reverse?.authorized_keys_file,
    preset?.authorizedKeysFile,
    ...kubernetesFilesOf(file.kubernetes),
    ...fileUsers.map((user) => user.public_key_file),
  ];
  const { tls_forwarders: forwarders = [], admin_tls: adminTls } = file;
  const tlsFiles = [...forwarders, adminTls].flatMap((pair) => [pair?.cert_file, pair?.key_file]);
  const stamps = stampFiles(
    [file.banner_file, ...keyFiles, ...tlsFiles, ...trustFilesOf(file)].filter(
      (name) => name !== undefined,
    ),
  );
  const named = accountsFrom(fileUsers);
  const ofMenus: string[] = [];
  const { accounts, keyUsers } = keyUsersFrom(file, named, (path, text) =>
    ofMenus.push(warning(path, text)),
  );
  const ofPreset: string[] = [];
  const shared = [
    ...reverseKeysAccount(file.reverse),
    ...accountsOf(preset, (text) => ofPreset.push(text)),
  ];
  const users = [...named, ...accounts, ...shared];
  const clash = shared.find(
    (one) => users.find(({ username }) => username === one.username) !== one,
  );
  if (clash) throw new InvalidInput(['users'], `the name ${clash.username} is taken by a key file`);
  const lockedOut = named.flatMap((user, index) =>
    hasCredential(user) || file.trusted_user_ca_file
      ? []
      : warning(
          ['users', fileUsers[index]?.index ?? index],
          'has no password and no key, so cannot log in',
        ),
  );
  const hardToType = fileUsers.flatMap(({ username, password, index }) =>
    accentWarnings(username, password).map((text) => warning(['users', index], text)),
  );
  const { admin_dir: adminDir } = file;
  const hasNoPage = adminDir && !existsSync(join(adminDir, 'index.html'));
  const noPage = hasNoPage
    ? [warning(['admin_dir'], 'has no index.html, so the bundled panel is served')]
    : [];
  const trust = keyTrustOf(file);
  const noAuthority =
    file.trusted_user_ca_file && trust.authorities.length === 0
      ? [warning(['trusted_user_ca_file'], 'holds no key, so no certificate can log in')]
      : [];
  const hostCertificates = hostCertificatesOf(file);
  const outOfDate = hostCertificates.flatMap((certificate, index) =>
    certificate.isValidAt()
      ? []
      : warning(['host_certificate_files', index], 'has expired, or is not valid yet'),
  );

  const tls = forwarders.map((files, index) => readTlsFiles(['tls_forwarders', index], files));
  const staleTls = tls.flatMap((files, index) =>
    isOutOfDate(files)
      ? warning(['tls_forwarders', index, 'cert_file'], 'has expired, or is not valid yet')
      : [],
  );
  const trustsAll = (file.proxy_protocol_from ?? []).flatMap(([, prefix], index) =>
    prefix === 0
      ? warning(['proxy_protocol_from', index], 'lets whoever can connect claim any address')
      : [],
  );

  const containers = containerSettings(file.containers, variables);
  const dataDir = resolve(overrides.dataDir ?? file.data_dir ?? 'data');
  for (const [place, account] of named.entries())
    await checkShellAccount(account, fileUsers[place]?.index ?? place, dataDir);
  return {
    file,
    listen: listenAddressesOf(file, overrides),
    tls,
    adminTls: adminTls && readTlsFiles(['admin_tls'], adminTls),
    adminListen: overrides.adminListen ?? file.admin_listen ?? DEFAULT_ADMIN_LISTEN,
    isAdminListenExplicit: (overrides.adminListen ?? file.admin_listen) !== undefined,
    adminPublicUrl: overrides.adminPublicUrl ?? file.admin_public_url,
    web: webSettingsOf(file, overrides),
    oauth: overrides.oauth,
    permissionsFile: overrides.permissionsFile ?? file.permissions_file,
    hostKeyDir: overrides.hostKeyDir ?? dataDir,
    inlineHostKey: file.host_key_file ? undefined : inlineHostKey,
    dataDir,
    database: overrides.database ?? file.database_url ?? defaultDatabase(dataDir),
    banner: bannerOf(file),
    users,
    keyUsers: withSharedKeys(keyUsers, shared),
    containers,
    kubernetes: file.kubernetes && kubernetesSettings(file.kubernetes, containers),
    preset,
    routes: routesFrom(file.routes ?? [], users),
    trust,
    hostCertificates,
    stamps: new Map([...stamps, ...references.stamps]),
    warnings: [
      ...ignored,
      ...lockedOut,
      ...hardToType,
      ...ofMenus,
      ...ofPreset,
      ...noPage,
      ...noAuthority,
      ...outOfDate,
      ...staleTls,
      ...trustsAll,
    ],
  };
}

/** Jump Gopher's file is carried on with, unless there is one of ours. */
function defaultDatabase(dataDir: string): DatabaseLocation {
  const [ours, theirs] = [join(dataDir, 'sallyport.db'), join(dataDir, 'data.db')];
  return sqliteAt(existsSync(theirs) && !existsSync(ours) ? theirs : ours);
}

function listenAddressesOf(file: FileSettings, overrides: Overrides): ListenAddress[] {
  const main = file.listen ?? DEFAULT_LISTEN;
  const all: ListenAddress[] = [
    overrides.listen ?? {
      host: overrides.sshHost ?? main.host,
      port: overrides.sshPort ?? main.port,
    },
    ...(file.extra_listen ?? []),
  ];
  for (const [tlsIndex, { listen }] of (file.tls_forwarders ?? []).entries()) {
    if (listen.port !== 0 && all.some((other) => formatEndpoint(other) === formatEndpoint(listen)))
      throw new InvalidInput(
        ['tls_forwarders', tlsIndex, 'listen'],
        'is taken by another listener',
      );
    all.push({ ...listen, tlsIndex });
  }
  return all;
}

/** If both are set, the text comes first and the file after it. */
function bannerOf({ banner, banner_file: bannerFile }: FileSettings): string | undefined {
  const fromFile = bannerFile && atField(['banner_file'], () => readTextFile(bannerFile));
  const text = [banner?.replace(/\n$/, ''), fromFile].filter(Boolean).join('\n');
  if (Buffer.byteLength(text) > MAX_BANNER_BYTES) {
    throw new InvalidInput(
      [fromFile ? 'banner_file' : 'banner'],
      `must not be over ${MAX_BANNER_BYTES} bytes`,
    );
  }
  return text || undefined;
}
