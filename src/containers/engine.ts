// The Docker Engine API, which Podman speaks too. Paths carry no version, so each serves its own.
// dockerode is not used: it brings gRPC and a second SSH stack, and reads answers without a bound.
import { once } from 'node:events';
import { type ClientRequest, request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import type { Duplex } from 'node:stream';
import { codeOf, messageOf } from '../protocol/errors.ts';
import { ContainerError } from './errors.ts';

/** PEM files' contents, for an engine behind TLS. */
export interface EngineTls {
  /** Default: the system's authorities. */
  ca?: string | Buffer | undefined;
  /** With `key`, what we show. Default: nothing. */
  cert?: string | Buffer | undefined;
  key?: string | Buffer | undefined;
}

/** @internal */
export interface Answer {
  status: number;
  /** Undefined if it was over the limit. */
  body: Buffer | undefined;
  /** Of an archive of a symbolic link: where that leads. */
  linkTarget?: string | undefined;
}

const DEFAULT_ENGINE = 'unix:///var/run/docker.sock';
const TIMEOUT_MS = 10_000;
const MAX_JSON_BYTES = 4 * 1024 * 1024;
const MAX_COMPLAINT_LENGTH = 300;

/** @internal Throws for what is no `DOCKER_HOST` that we can use. */
export function parseEngineAddress(
  text: string,
): { socketPath: string } | { host: string; port: number | undefined } {
  if (/^unix:\/\/./.test(text)) return { socketPath: text.slice('unix://'.length) };
  const url = /^tcp:\/\//.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.hostname) throw new TypeError('must be unix:///PATH or tcp://HOST:PORT');
  return { host: url.hostname.replace(/^\[|\]$/g, ''), port: Number(url.port) || undefined };
}

/** @internal Every call has a deadline, and fails with a `ContainerError`. */
export class Engine {
  readonly #place: ReturnType<typeof parseEngineAddress>;
  readonly #tls: EngineTls | undefined;

  constructor(address = DEFAULT_ENGINE, tls?: EngineTls) {
    const place = parseEngineAddress(address);
    this.#place = 'host' in place ? { ...place, port: place.port ?? (tls ? 2376 : 2375) } : place;
    this.#tls = 'host' in place ? tls : undefined;
  }

  /** Without `body` it is a GET. */
  async call(path: string, maxBytes: number, body?: object): Promise<Answer> {
    const request = this.#send(path, body);
    return guarded(request, async () => {
      const [response] = await once(request, 'response');
      return read(response, maxBytes);
    });
  }

  async json(path: string, body?: object): Promise<unknown> {
    const answer = await this.call(path, MAX_JSON_BYTES, body);
    if (answer.status >= 300 || !answer.body) throw complaintOf(answer);
    return parsed(answer.body);
  }

  /** A POST whose connection then carries raw bytes both ways. */
  async upgrade(path: string, body: object): Promise<Duplex> {
    const request = this.#send(path, body, { Connection: 'Upgrade', Upgrade: 'tcp' });
    return guarded(
      request,
      () =>
        new Promise<Duplex>((resolve, reject) => {
          request.on('error', reject).on('upgrade', (_, socket, head) => {
            socket.on('error', () => {}).unshift(head);
            resolve(socket);
          });
          request.on('response', (response) =>
            read(response, MAX_JSON_BYTES).then((answer) => reject(complaintOf(answer)), reject),
          );
        }),
    );
  }

  #send(path: string, body: object | undefined, headers = {}): ClientRequest {
    const request = (this.#tls ? httpsRequest : httpRequest)({
      ...this.#place,
      ...this.#tls,
      path,
      method: body ? 'POST' : 'GET',
      headers: { ...headers, ...(body && { 'Content-Type': 'application/json' }) },
      agent: false,
    });
    return request.on('error', () => {}).end(body && JSON.stringify(body));
  }
}

async function guarded<Result>(
  request: ClientRequest,
  work: () => Promise<Result>,
): Promise<Result> {
  const timer = setTimeout(() => request.destroy(new Error('no answer in time')), TIMEOUT_MS);
  try {
    return await work();
  } catch (cause) {
    if (cause instanceof ContainerError) throw cause;
    const why = codeOf(cause) ?? messageOf(cause);
    throw new ContainerError('unreachable', `the container engine is unreachable (${why})`, {
      cause,
    });
  } finally {
    clearTimeout(timer);
  }
}

async function read(response: IncomingMessage, maxBytes: number): Promise<Answer> {
  const status = response.statusCode ?? 0;
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of response) {
    length += chunk.length;
    if (length > maxBytes) return { status, body: undefined };
    chunks.push(chunk);
  }
  const stat = Buffer.from(String(response.headers['x-docker-container-path-stat']), 'base64');
  const { linkTarget } = Object(parsed(stat));
  return {
    status,
    body: Buffer.concat(chunks),
    linkTarget: linkTarget ? String(linkTarget) : undefined,
  };
}

function parsed(body: Buffer): unknown {
  try {
    return JSON.parse(body.toString());
  } catch {
    return undefined;
  }
}

/** @internal */
export function complaintOf({ status, body }: Answer): ContainerError {
  const words = body ? String(Object(parsed(body)).message ?? body) : 'an answer that is too long';
  const shown = words.trim().slice(0, MAX_COMPLAINT_LENGTH);
  return new ContainerError('engine', `the container engine answered ${status}: ${shown}`);
}
