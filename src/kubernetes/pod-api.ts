// The two calls that we make with the official client, each with a deadline.
import type { RequestOptions } from 'node:https';
import {
  ApiException,
  CoreV1Api,
  KubeConfig,
  Observable,
  type ObservableMiddleware,
  type RequestContext,
  type V1PodList,
  Watch,
} from '@kubernetes/client-node';
import { z } from 'zod';
import { withinTime } from '../protocol/scheduling/giving-up.ts';

/** The API server bounds each pod, and this a page of them. */
const PAGE_SIZE = 100;
const ANSWER_MS = 30_000;
/** The server ends a watch after this. One that outlasts it has lost its connection unnoticed. */
const WATCH_SECONDS = 300;

const watchedObject = z.object({
  metadata: z.object({ name: z.string().optional(), resourceVersion: z.string().min(1) }),
});
const status = z.object({ code: z.number() });
const refusal = z.object({ statusCode: z.number() });

export interface PodEvent {
  type: string;
  /** A bookmark has none. */
  name: string | undefined;
  version: string;
  object: unknown;
}

/** An answer other than 200, or an ERROR event. */
export class StatusError extends Error {
  readonly code: number;

  constructor(code: number) {
    const hint = code === 403 ? '; it needs a Role to list and watch pods' : '';
    super(`the API answered ${code}${hint}`);
    this.code = code;
  }
}

/** A token from a file may end with a line break. The client's error for a bad header would quote it. */
function tidyToken(headers: object | undefined): void {
  if (!headers || !('Authorization' in headers)) return;
  const value = String(headers.Authorization).trimEnd();
  if (/[^ -~]/.test(value))
    throw new Error('the token has a line break, or another character that no token has');
  headers.Authorization = value;
}

class CarefulConfig extends KubeConfig {
  /** `Watch` cannot be aborted until it has an answer, so that wait needs a limit of its own. */
  override async applyToFetchOptions(options: RequestOptions) {
    return { ...(await super.applyToFetchOptions(options)), timeout: ANSWER_MS };
  }

  override async applyToHTTPSOptions(options: RequestOptions) {
    await super.applyToHTTPSOptions(options);
    tidyToken(options.headers);
  }

  override async applySecurityAuthentication(request: RequestContext) {
    await super.applySecurityAuthentication(request);
    tidyToken(request.getHeaders());
  }
}

/** Never the client's default, which would try a developer's own cluster and then localhost. */
function configFrom(kubeconfig: string | undefined): KubeConfig {
  const config = new CarefulConfig();
  if (kubeconfig === undefined) {
    config.loadFromCluster();
    if (!URL.canParse(config.getCurrentCluster()?.server ?? ''))
      throw new Error('the gateway is not in a pod, so it needs kubernetes.kubeconfig');
    return config;
  }
  try {
    config.loadFromFile(kubeconfig);
  } catch {
    // The parser's message would quote the file, and perhaps its token.
    throw new Error(`${kubeconfig} cannot be read as a kubeconfig`);
  }
  return config;
}

const late = () => new Error('the API did not answer in time');

/** Makes a call, and turns each of the client's kinds of refusal into a `StatusError`. */
async function within<Result>(
  ms: number,
  signal: AbortSignal,
  work: (limited: AbortSignal) => Promise<Result>,
): Promise<Result> {
  try {
    return await withinTime({ ms, signal, late }, work);
  } catch (error) {
    if (error instanceof ApiException) throw new StatusError(error.code);
    const { data } = refusal.safeParse(error);
    throw data ? new StatusError(data.statusCode) : error;
  }
}

const abortedBy = (signal: AbortSignal): ObservableMiddleware => ({
  pre(request) {
    request.setSignal(signal);
    return new Observable(Promise.resolve(request));
  },
  post: (response) => new Observable(Promise.resolve(response)),
});

export class PodApi {
  readonly #config: KubeConfig;
  readonly #namespace: string;
  readonly #signal: AbortSignal;

  constructor(kubeconfig: string | undefined, namespace: string, signal: AbortSignal) {
    this.#config = configFrom(kubeconfig);
    this.#namespace = namespace;
    this.#signal = signal;
  }

  /** `after` is the `continue` token of the page before. */
  page(after: string | undefined): Promise<V1PodList> {
    const query = { namespace: this.#namespace, limit: PAGE_SIZE, _continue: after };
    return within(ANSWER_MS, this.#signal, (signal) =>
      this.#config.makeApiClient(CoreV1Api).listNamespacedPod(query, {
        middleware: [abortedBy(signal)],
        middlewareMergeStrategy: 'append',
      }),
    );
  }

  /** Resolves when the server ends the watch. */
  watch(version: string, onOpen: () => void, onEvent: (event: PodEvent) => void): Promise<void> {
    const path = `/api/v1/namespaces/${this.#namespace}/pods`;
    const query = {
      resourceVersion: version,
      allowWatchBookmarks: true,
      timeoutSeconds: WATCH_SECONDS,
    };
    const follow = (signal: AbortSignal) =>
      new Promise<void>((resolve, reject) => {
        let isOver = false;
        const end = (error?: unknown) => {
          isOver = true;
          return error ? reject(error) : resolve();
        };
        function take(type: string, object: unknown): void {
          if (isOver) return;
          if (type === 'ERROR')
            return end(new StatusError(status.safeParse(object).data?.code ?? 500));
          const metadata = watchedObject.safeParse(object).data?.metadata;
          if (!metadata) return end(new Error('the API sent an event that cannot be read'));
          onEvent({ type, name: metadata.name, version: metadata.resourceVersion, object });
        }
        signal.addEventListener('abort', () => end(signal.reason));
        new Watch(this.#config).watch(path, query, take, end).then((request) => {
          if (isOver) return request.abort();
          signal.addEventListener('abort', () => request.abort());
          onOpen();
        }, end);
      });
    return within(1000 * WATCH_SECONDS + ANSWER_MS, this.#signal, follow);
  }
}
