// node reverse-host.js HOST PORT      Then: ssh -J ana@HOST:PORT clock.home, with the key of ./ana.pub
import { readFileSync } from 'node:fs';
import { createServer, loadHostKey, parsePublicKey, serveReverse } from 'sallyport';

const [host = '127.0.0.1', port = '2222'] = process.argv.slice(2);
const [key, ana] = [await loadHostKey('machine_key'), parsePublicKey(readFileSync('ana.pub'))];
const clock = createServer(
  { hostKeys: [key], auth: { publicKey: (_, shown) => shown.equals(ana) } },
  (session) => session.write(`${new Date().toISOString()}\n`),
);

console.log(`the registry's authorized_keys must have: ${key.publicKey}`);
await serveReverse({
  host,
  port: Number(port),
  user: 'ana',
  keys: [key],
  hostKey: { knownHosts: 'known_hosts', trustOnFirstUse: true },
  name: 'clock.home',
  authorizedKeys: [ana],
  onCaller: (stream) => clock.handle(stream),
  onRegistered: () => console.log('registered'),
  onRetry: (error, delay) => console.log(`${JSON.stringify(error.message)}; again in ${delay} ms`),
});
