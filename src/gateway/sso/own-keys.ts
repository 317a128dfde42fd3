import { parseAuthorizedKey } from '../../protocol/keys/authorized-key.ts';
import { parsePastedKey } from '../../protocol/keys/pasted-key.ts';
import type { PublicKey } from '../../protocol/keys/public-key.ts';
import type { Account } from '../accounts/account.ts';
import type { AccountEditor } from '../accounts/editor.ts';
import { MAX_KEYS } from '../accounts/fields.ts';
import { atField, Conflict, InvalidInput, NotFound } from '../accounts/invalid-input.ts';
import { HOUR_MS } from '../accounts/periods.ts';
import type { Actor } from '../audit/entry.ts';
import { keyLine, keyName } from './key-names.ts';
import type { KeyUse, SsoStore } from './store.ts';

export interface OwnKey {
  /** The comment of its line. */
  name: string;
  key: PublicKey;
  lastUsedAt: number | undefined;
}

/** Each change holds the database's lock, and most leave an audit entry for years. */
const MAX_CHANGES_PER_HOUR = 60;

const isLineOf = (fingerprint: string) => (line: string) =>
  parseAuthorizedKey(line).key.fingerprint === fingerprint;

/** The keys that people look after themselves. Each method throws `InvalidInput`. */
export class OwnKeys {
  readonly #editor: AccountEditor;
  readonly #store: SsoStore;
  readonly #unsavedUses = new Map<string, KeyUse>();
  #hour = { endsAt: 0, changes: new Map<string, number>() };

  constructor(editor: AccountEditor, store: SsoStore) {
    this.#editor = editor;
    this.#store = store;
  }

  async list({ username, public_keys: lines }: Account): Promise<OwnKey[]> {
    await this.flush();
    const uses = await this.#store.keyUses(username);
    return lines.map(parseAuthorizedKey).map(({ key, comment }) => ({
      name: comment,
      key,
      lastUsedAt: uses.find(({ fingerprint }) => fingerprint === key.fingerprint)?.at,
    }));
  }

  async add(account: Account, pasted: string, name: string, by: Actor): Promise<void> {
    const { key, comment } = atField([], () => parsePastedKey(pasted));
    const line = keyLine(key, keyName(name) || keyName(comment));
    await this.#change(account, by, 'key.added', key.fingerprint, (lines) => {
      if (lines.some(isLineOf(key.fingerprint)))
        throw new Conflict([], 'you have this key already');
      if (lines.length >= MAX_KEYS) throw new InvalidInput([], `you can have ${MAX_KEYS} keys`);
      return [...lines, line];
    });
  }

  /** Options that an administrator has put before the key stay. */
  rename(account: Account, fingerprint: string, name: string, by: Actor): Promise<void> {
    const renamed = (line: string) => {
      const { comment } = parseAuthorizedKey(line);
      return `${line.slice(0, line.length - comment.length).trim()} ${keyName(name)}`.trim();
    };
    return this.#change(account, by, 'key.renamed', fingerprint, (lines) =>
      lines.map((line) => (isLineOf(fingerprint)(line) ? renamed(line) : line)),
    );
  }

  async remove(account: Account, fingerprint: string, by: Actor): Promise<void> {
    await this.#change(account, by, 'key.removed', fingerprint, (lines) =>
      lines.filter((line) => !isLineOf(fingerprint)(line)),
    );
    await this.flush();
    await this.#store.dropKeyUse(account.username, fingerprint);
  }

  noteUse(username: string, { fingerprint }: PublicKey): void {
    this.#unsavedUses.set(`${fingerprint} ${username}`, { username, fingerprint, at: Date.now() });
  }

  async flush(): Promise<void> {
    const uses = [...this.#unsavedUses];
    if (uses.length > 0) await this.#store.saveKeyUses(uses.map(([, use]) => use));
    for (const [id, use] of uses)
      if (this.#unsavedUses.get(id) === use) this.#unsavedUses.delete(id);
  }

  #count(username: string, max: number): void {
    const now = performance.now();
    if (this.#hour.endsAt <= now) this.#hour = { endsAt: now + HOUR_MS, changes: new Map() };
    const count = this.#hour.changes.get(username) ?? 0;
    if (count >= max)
      throw new InvalidInput([], 'you have made too many changes; try again in an hour');
    this.#hour.changes.set(username, count + 1);
  }

  async #change(
    { username, sso }: Account,
    by: Actor,
    event: `key.${'added' | 'renamed' | 'removed'}`,
    fingerprint: string,
    change: (lines: readonly string[]) => string[],
  ): Promise<void> {
    // Past the limit, a stolen key can still be removed.
    this.#count(username, MAX_CHANGES_PER_HOUR + (event === 'key.removed' ? MAX_KEYS : 0));
    function decide(current: Account) {
      if (current.sso?.subject !== sso?.subject || current.disabled || current.problem)
        throw new Conflict([], 'your account has changed; sign in again');
      if (event !== 'key.added' && !current.public_keys.some(isLineOf(fingerprint)))
        throw new NotFound([], 'you have no such key');
      return { public_keys: change(current.public_keys) };
    }
    await this.#editor.change([username], by, decide, { event, details: { key: fingerprint } });
  }
}
