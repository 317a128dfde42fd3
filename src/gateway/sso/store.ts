import type { Grant } from './provider.ts';

export interface StoredGrant extends Grant {
  /** The provider's. */
  origin: string;
  /** Whose it is, since a username can pass to somebody else. */
  subject: string | null;
  /** When the provider gave it, if that is known. */
  grantedAt?: number | undefined;
}

export interface WebSession {
  /** SHA-256 of its token. */
  hash: string;
  /** A token for the one is worth nothing at the other. */
  place: 'portal' | 'panel';
  username: string;
  subject: string;
  expiresAt: number;
}

export interface KeyUse {
  username: string;
  fingerprint: string;
  at: number;
}

/** What goes with the accounts of single sign-on. It is deleted with them. */
export interface SsoStore {
  /** Undefined also if it cannot be decrypted. */
  readGrant(username: string): Promise<StoredGrant | undefined>;
  /** Does nothing if the account is gone. */
  saveGrant(username: string, grant: StoredGrant): Promise<void>;
  /** Ends the person's web sessions too. */
  dropGrant(username: string): Promise<void>;
  /** Drops the person's oldest beyond `max`. */
  addSession(session: WebSession, max: number): Promise<void>;
  findSession(hash: string): Promise<WebSession | undefined>;
  dropSession(hash: string): Promise<void>;
  saveKeyUses(uses: readonly KeyUse[]): Promise<void>;
  keyUses(username: string): Promise<KeyUse[]>;
  dropKeyUse(username: string, fingerprint: string): Promise<void>;
}
