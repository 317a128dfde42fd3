import { createHash, randomBytes } from 'node:crypto';
import { HOUR_MS } from '../accounts/periods.ts';
import type { Peers } from '../peers/peers.ts';
import { Secret } from '../secret.ts';
import { isCurrent } from './is-current.ts';
import type { SsoStore, WebSession } from './store.ts';

export const SESSION_MS = 12 * HOUR_MS;
const MAX_PER_PERSON = 20;

export const isSessionToken = (token: string): boolean => /^sso_[\w-]{43}$/.test(token);

const hashOf = (token: string) => createHash('sha256').update(token).digest('hex');

type Ended = Pick<WebSession, 'hash' | 'expiresAt'>;

/** Signed-in browsers. They are in the database, so they outlast a restart and can be ended. */
export class WebSessions {
  readonly #store: SsoStore;
  /** For answers that last, which cannot wait for the database at each step. */
  readonly #ended = new Set<string>();
  readonly #tellEnded: (session: Ended) => void;

  constructor(store: SsoStore, peers: Peers) {
    this.#tellEnded = peers.news('session ended', (session) => this.#noteEnded(session));
    this.#store = store;
  }

  async open(who: Pick<WebSession, 'place' | 'username' | 'subject'>): Promise<Secret> {
    const token = `sso_${randomBytes(32).toString('base64url')}`;
    const session = { ...who, hash: hashOf(token), expiresAt: Date.now() + SESSION_MS };
    await this.#store.addSession(session, MAX_PER_PERSON);
    return new Secret(token);
  }

  async find(token: string, place: WebSession['place']): Promise<WebSession | undefined> {
    const session = isSessionToken(token) && (await this.#store.findSession(hashOf(token)));
    return session && session.place === place && this.isOpen(session) ? session : undefined;
  }

  isOpen({ hash, expiresAt }: WebSession): boolean {
    return isCurrent(expiresAt - SESSION_MS, expiresAt) && !this.#ended.has(hash);
  }

  async end({ hash, place, expiresAt }: WebSession): Promise<void> {
    await this.#store.dropSession(hash);
    if (place !== 'panel') return;
    this.#noteEnded({ hash, expiresAt });
    this.#tellEnded({ hash, expiresAt });
  }

  #noteEnded({ hash }: Ended): void {
    this.#ended.add(hash);
    setTimeout(() => this.#ended.delete(hash), SESSION_MS).unref();
  }
}
