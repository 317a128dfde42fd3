import { join } from 'node:path';
import { requireNetwork } from '../gateway/accounts/fields.ts';
import { tlsContextOf } from '../gateway/arrive/tls-link.ts';
import type { Authority } from '../gateway/relay/authority.ts';
import type { GatewaySettings } from '../gateway/settings.ts';
import { descriptorLimit } from '../gateway/tunnel/descriptors.ts';
import { offeredAlgorithms } from '../protocol/algorithms.ts';
import { DEFAULT_KEEPALIVE } from '../protocol/channels/keepalive.ts';
import { type BackendChoice, bestBackend } from '../protocol/ciphers/best-backend.ts';
import { nodeCrypto } from '../protocol/ciphers/node-crypto.ts';
import type { Signer } from '../protocol/keys/private-key.ts';
import { versionLine } from '../protocol/transport/version.ts';
import { DEFAULT_LIMITS } from '../server/defaults.ts';
import type { Config } from './config.ts';
import { systemNameServer } from './name-server.ts';
import { unsafeOf } from './preset.ts';
import { recordingSettings } from './recording-settings.ts';
import type { FileSettings } from './schema.ts';

const EVERYWHERE = ['*'];
const LOOPBACK = ['127.0.0.0/8', '::1'];
/** Where the apps send UDP unless they are told otherwise. */
const DEFAULT_UDPGW = { host: '127.0.0.1', port: 7300 };

export function dataPathOf({ file }: Config): BackendChoice {
  return file.data_path === 'portable' ? { backend: nodeCrypto } : bestBackend();
}

export const defaultAllowOf = ({ file }: Config): readonly string[] =>
  file.default_allow ?? EVERYWHERE;

export function gatewaySettings(
  config: Config,
  hostKeys: readonly Signer[],
  authority?: Authority,
): GatewaySettings {
  const { file } = config;
  const { password, publickey, keyboardInteractive } = file.server?.auth ?? {};
  return {
    listen: config.listen,
    tlsContexts: config.tls.map(tlsContextOf),
    trustedProxies: file.proxy_protocol_from ?? [],
    udp: udpSettings(file),
    bans: banPolicy(file),
    recording: recordingSettings(config.dataDir, file.recording),
    trust: config.trust,
    keyUsers: config.keyUsers,
    unsafe: unsafeOf(config.preset),
    containers: config.containers,
    hasReverseHosts: file.reverse?.enabled ?? true,
    dataDir: config.dataDir,
    knownHostsFile: join(config.dataDir, 'known_hosts'),
    methods: {
      password: password?.enabled ?? true,
      publicKey: publickey?.enabled ?? true,
      keyboardInteractive: keyboardInteractive?.enabled ?? true,
    },
    authority,
    legacyAlgorithms: file.legacy_algorithms ?? [],
    defaultAllow: defaultAllowOf(config),
    defaultMbps: { up: file.default_limit_mbps_up ?? 0, down: file.default_limit_mbps_down ?? 0 },
    server: {
      version: versionLine(),
      hostKeys,
      algorithms: offeredAlgorithms(file.legacy_algorithms),
      crypto: dataPathOf(config).backend,
      banner: config.banner,
      loginTimeoutMs: inMilliseconds(file.login_timeout) ?? DEFAULT_LIMITS.loginTimeoutMs,
      maxAuthFailures: file.max_auth_tries ?? DEFAULT_LIMITS.maxAuthFailures,
      maxUnauthenticated: file.max_unauthenticated ?? defaultMaxUnauthenticated(),
      maxUnauthenticatedPerAddress:
        file.max_unauthenticated_per_address ?? DEFAULT_LIMITS.maxUnauthenticatedPerAddress,
      maxChannels: file.max_channels ?? DEFAULT_LIMITS.maxChannels,
      keepalive: {
        intervalMs: inMilliseconds(file.keepalive_interval) ?? DEFAULT_KEEPALIVE.intervalMs,
        maxMissed: file.keepalive_count_max ?? DEFAULT_KEEPALIVE.maxMissed,
      },
    },
  };
}

/** Under a low limit, silent connections would take the descriptors that forwards and newcomers need. */
const defaultMaxUnauthenticated = () =>
  Math.min(DEFAULT_LIMITS.maxUnauthenticated, Math.ceil(descriptorLimit() / 4));

function udpSettings({ udpgw }: FileSettings): GatewaySettings['udp'] {
  if (!udpgw) return undefined;
  const { listen = DEFAULT_UDPGW, max_sockets: maxSockets = 256, idle_timeout: idle = 60 } = udpgw;
  return { address: listen, dns: udpgw.dns ?? systemNameServer(), maxSockets, idleMs: 1000 * idle };
}

const banPolicy = ({ bans = {} }: FileSettings): GatewaySettings['bans'] => ({
  enabled: bans.enabled ?? true,
  maxFailures: bans.max_failures ?? 20,
  windowMs: 1000 * (bans.window ?? 600),
  durationMs: 1000 * (bans.duration ?? 600),
  maxDurationMs: 1000 * (bans.max_duration ?? 24 * 3600),
  exempt: bans.exempt ?? LOOPBACK.map(requireNetwork),
});

const inMilliseconds = (seconds: number | undefined) => seconds && 1000 * seconds;
