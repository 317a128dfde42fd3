// `sallyport connect`: a ProxyCommand. Standard output carries SSH, so nothing else goes there.
import { readFileSync, writeSync } from 'node:fs';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, messageOf } from '../protocol/errors.ts';
import type { Link } from '../protocol/io/link.ts';
import { SocketLink } from '../protocol/io/socket-link.ts';
import { StreamLink } from '../protocol/io/stream-link.ts';
import { type DialOptions, dialUrl } from '../web/websocket/dial.ts';
import { widenWhenBusy } from '../web/websocket/widen-pipes.ts';

export interface ConnectFlags {
  ca?: string;
  servername?: string;
  header?: string[];
  connectTimeout: string;
  dangerouslySkipCertificateCheck?: boolean;
}

/** Far beyond use, and below the point at which Node's timers overflow. */
const MAX_CONNECT_TIMEOUT_S = 86_400;
/** Once ssh has left, for its last bytes to reach the gateway. */
const LINGER_MS = 5000;
const [STDIN, STDOUT] = [0, 1];

export async function connect(address: string, flags: ConnectFlags): Promise<void> {
  const url = parseUrl(address);
  const options = dialOptions(url, flags);
  const seconds = Number(flags.connectTimeout);
  if (!(seconds > 0 && seconds <= MAX_CONNECT_TIMEOUT_S))
    throw new Error(`--connect-timeout: must be above 0 and at most ${MAX_CONNECT_TIMEOUT_S}`);

  try {
    const deadline = sleep(1000 * seconds, undefined, { ref: false });
    const link = await Promise.race([dialUrl(url, options), deadline]);
    if (!link) throw new Error(`no answer within ${seconds} s`);
    await relay(link);
  } catch (error) {
    // Without the URL's password and query, which may be secrets.
    throw new Error(`${url.protocol}//${url.host}${url.pathname}: ${explain(error)}`);
  }
  // Standard input may still be open.
  process.exit(0);
}

function parseUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.hostname || !['ws:', 'wss:', 'tls:'].includes(url.protocol))
    throw new Error('the URL must be ws://HOST[:PORT][/PATH], wss://… or tls://HOST[:PORT]');
  if (url.protocol === 'tls:' && (url.pathname.length > 1 || url.search || url.username))
    throw new Error('a tls:// URL is only a host and a port');
  // A slash that was typed is kept, for a proxy that serves the entry at its root.
  if (url.protocol !== 'tls:' && !/^[^/]*\/\/[^/?#]*\//.test(text)) url.pathname = '/proxy';
  return url;
}

function dialOptions({ protocol }: URL, flags: ConnectFlags): DialOptions {
  const { ca, servername, header = [], dangerouslySkipCertificateCheck: skips } = flags;
  if (protocol === 'ws:' && (ca ?? servername) !== undefined)
    throw new Error('--ca and --servername need wss:// or tls://; ws:// has no certificate');
  if (protocol === 'tls:' && header.length > 0) throw new Error('--header needs ws:// or wss://');
  return {
    ca: ca === undefined ? undefined : readAuthorities(ca),
    servername,
    verifies: !skips,
    headers: header.map(parseHeader),
  };
}

function readAuthorities(path: string): Buffer {
  try {
    const pem = readFileSync(path);
    if (pem.includes('CERTIFICATE-----')) return pem;
    throw new Error(`${path} holds no PEM certificate`);
  } catch (error) {
    throw new Error(`--ca: ${messageOf(error)}`);
  }
}

function parseHeader(text: string): [name: string, value: string] {
  const [, name = '', value = ''] = /^([^:]*):(.*)$/s.exec(text) ?? [];
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value);
  } catch {
    throw new Error("--header: must be one line, such as 'Name: value'");
  }
  return [name, value.trim()];
}

function explain(error: unknown): string {
  const [code, message] = [codeOf(error) ?? '', messageOf(error).trim()];
  if (/wrong version number|packet length too long/.test(message))
    return 'the answer is not TLS; is this the right port?';
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return `${message} (--servername sets the name)`;
  // After a semicolon, newer Nodes suggest a flag of their own.
  if (/SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)/.test(code))
    return `${message.split(';')[0]} (--ca names the certificate to trust)`;
  return message;
}

/** Joins the link to standard input and output. Settles once all that arrived has been written. */
function relay(link: Link): Promise<void> {
  const { stdin, stdout } = process;
  const isPipe = stdin instanceof Socket && !stdin.isTTY;
  const input = isPipe ? SocketLink.adopt(stdin) : new StreamLink(stdin);
  const [countInput, countOutput] = [widenWhenBusy(STDIN), widenWhenBusy(STDOUT)];

  return new Promise((resolve, reject) => {
    let hasLeft = false;
    const left = () => {
      hasLeft = true;
      link.resume();
      setTimeout(resolve, LINGER_MS);
    };
    stdout.once('error', left);
    // ssh sends SIGHUP as it exits, while what it wrote last may still be in the pipe. And under
    // nohup it outlives one from the terminal. So it has left only once its pipe has ended too.
    const hungUp = new Promise((heard) => process.on('SIGHUP', heard));
    const inputEnded = () => {
      link.end();
      void hungUp.then(left);
    };

    const finish = (error?: Error) =>
      stdout.write('', () => (error && !hasLeft ? reject(error) : resolve()));
    link.start({
      data(bytes) {
        countOutput(bytes.length);
        if (!hasLeft) output(bytes, link);
      },
      drain: () => input.resume(),
      end: () => {
        link.end();
        finish();
      },
      close: finish,
    });
    input.start({
      data(bytes) {
        countInput(bytes.length);
        link.write([bytes]);
        if (link.backlog > 0) input.pause();
      },
      drain() {},
      end: inputEnded,
      close: inputEnded,
    });
  });
}

/** Writes straight to the pipe. What does not fit is copied, and holds up `source` until it does. */
function output(bytes: Buffer, source: Link): void {
  const { stdout } = process;
  let written = 0;
  try {
    if (stdout.writableLength === 0) written = writeSync(STDOUT, bytes);
  } catch {
    // The pipe is full or broken. The stream waits for the one and reports the other.
  }
  if (written === bytes.length) return;
  source.pause();
  stdout.write(Buffer.from(bytes.subarray(written)), () => source.resume());
}
