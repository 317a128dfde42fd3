import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../gateway.js';
import { startClient } from '../stock-ssh.js';

/** Several packets, and more than a channel's first window. */
export const PAYLOAD = '0123456789abcdef'.repeat(8 * 1024);

/** One run of a mode. When `signal` aborts, its clients are killed wherever they are. */
export class Visit {
  constructor(server, number, signal) {
    this.server = server;
    this.number = number;
    this.signal = signal;
  }

  /** `login` is a username, or the fields of `optionsFor`. */
  start(login, args, program = 'ssh') {
    this.signal.throwIfAborted();
    const fields = typeof login === 'string' ? { user: login } : login;
    const client = startClient(program, { port: this.server.ports.ssh, ...fields }, args);
    this.signal.addEventListener('abort', () => client.child.kill('SIGKILL'));
    return client;
  }

  /** Runs ssh to its end. `expected` must be in its output. */
  async run(login, args, input, expected) {
    const client = this.start(login, args);
    client.child.stdin.end(input);
    return this.ended(client, expected);
  }

  async ended(client, expected) {
    const { stdout, stderr } = await client.exited;
    if (!(stdout + stderr).includes(expected))
      throw new Error(`ssh did not say "${expected.slice(0, 40)}": ${stderr.trim()}`);
  }

  /** Resolves to the client once it has said `expected`. */
  async says(client, expected) {
    const hasSaid = () => (client.stdout + client.stderr).includes(expected);
    await until(() => hasSaid() || client.code !== undefined);
    if (!hasSaid()) await this.ended(client, expected);
    return client;
  }

  /** Tries again until it works, or the visit ends. */
  async soon(attempt) {
    for (;;) {
      try {
        return await attempt();
      } catch {
        await sleep(100, undefined, { signal: this.signal });
      }
    }
  }

  /** Logs in to an account without a shell, and stays while `work` runs. */
  async during(login, args, work) {
    const client = await this.says(this.start(login, [...args, '-T', '127.0.0.1']), 'no shell');
    await work(client);
    client.child.kill();
    await client.exited;
  }

  /** Sends `greeting` and the payload to a local port or socket, which must send the payload back. */
  async echoes(where, greeting = Buffer.alloc(0)) {
    const socket = connect({ host: '127.0.0.1', ...where, signal: this.signal });
    let answer = '';
    socket.setEncoding('latin1').on('data', (text) => {
      answer += text;
    });
    await once(socket.end(Buffer.concat([greeting, Buffer.from(PAYLOAD)])), 'close');
    if (!answer.endsWith(PAYLOAD)) throw new Error(`${answer.length} bytes came back`);
  }
}
