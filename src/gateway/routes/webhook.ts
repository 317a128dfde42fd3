import {
  request as httpRequest,
  type IncomingMessage,
  validateHeaderName,
  validateHeaderValue,
} from 'node:http';
import { request as httpsRequest } from 'node:https';
import { isIP, type LookupFunction } from 'node:net';
import { z } from 'zod';
import { FairPool } from '../../protocol/scheduling/fair-pool.ts';
import { withinTime } from '../../protocol/scheduling/giving-up.ts';
import { checkedText, section } from '../schema-parts.ts';
import type { Network } from '../tunnel/network.ts';
import { duration, parseDuration } from './duration.ts';

const NO_ACCOUNT = '';
const MAX_ANSWER_BYTES = 256 * 1024;

function checkUrl(text: string): void {
  const url = URL.parse(text);
  if (!url || !/^https?:$/.test(url.protocol))
    throw new Error('must be an http:// or https:// URL');
}

export const webhookSpec = section({
  url: checkedText(2048, checkUrl),
  headers: z
    .record(
      checkedText(256, validateHeaderName),
      checkedText(8192, (value) => validateHeaderValue('this header', value)),
      'must map the names of headers to their values',
    )
    .optional(),
  timeout: duration.optional(),
});

export type WebhookSpec = z.output<typeof webhookSpec>;

export interface WebhookAnswer {
  status: number;
  /** Undefined if it is not JSON. */
  body: unknown;
}

/** Asks the operator's services. Strangers can cause calls, so they are bounded and taken in turns. */
export class Webhooks {
  readonly #network: Network;
  readonly #pool = new FairPool({
    running: 256,
    runningPerGroup: 32,
    waiting: 4096,
    overflow: () => new Error('too many calls at once'),
  });

  constructor(network: Network) {
    this.#network = network;
  }

  /** Rejects if it is down or slow. A redirect is an answer like any other, and is not followed. */
  post(spec: WebhookSpec, body: object, group: string, until: AbortSignal): Promise<WebhookAnswer> {
    const ms = parseDuration(spec.timeout ?? '5s');
    const late = () => new Error('no answer in time');
    return this.#pool.run(group, until, () =>
      withinTime({ ms, signal: until, late }, (signal) =>
        this.#send(spec, JSON.stringify(body), signal),
      ),
    );
  }

  async #send(
    { url, headers }: WebhookSpec,
    body: string,
    signal: AbortSignal,
  ): Promise<WebhookAnswer> {
    const { protocol, hostname, port } = new URL(url);
    const isSecure = protocol === 'https:';
    const target = { host: hostname, port: Number(port || (isSecure ? 443 : 80)) };
    const { addresses } = await this.#network.checkOwn(target, NO_ACCOUNT, signal);
    const found = addresses.map((address) => ({ address, family: isIP(address) }));
    const lookup: LookupFunction = (_name, _options, callback) => callback(null, found);
    const options = { method: 'POST', agent: false, signal, lookup, autoSelectFamily: true };
    const request = (isSecure ? httpsRequest : httpRequest)(url, {
      ...options,
      headers: { ...headers, 'Content-Type': 'application/json' },
    });
    const response = await new Promise<IncomingMessage>((resolve, reject) =>
      request
        .on('response', resolve)
        .on('error', reject)
        .on('close', () => reject(new Error('no answer')))
        .end(body),
    );
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of response as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > MAX_ANSWER_BYTES) throw new Error('the answer is too large');
      chunks.push(chunk);
    }
    return { status: response.statusCode ?? 0, body: parseJson(Buffer.concat(chunks).toString()) };
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
