// What the Node.js tests share.

const { setTimeout: sleep } = require("node:timers/promises");

// Throws if the variable is missing, where the libraries would take their default address.
const address = new URL(process.env.REDIS_URL);

const PATIENCE_MS = 60_000;

async function waitUntil(condition, patience = PATIENCE_MS) {
  const deadline = Date.now() + patience;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`never held: ${condition}`);
    await sleep(20);
  }
}

// Gives the reply of a blocking call, which `wake` ends once `other` sees that it is blocked.
async function woken(reply, other, wake) {
  await waitUntil(async () => (await other.info("clients")).includes("blocked_clients:1\r"));
  await wake();
  return reply;
}

module.exports = {
  BINARY: Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)),
  PATIENCE_MS,
  TALLY: `
    local total = redis.call('INCRBY', KEYS[1], ARGV[1])
    return {total, cjson.encode({key = KEYS[1]}), redis.call('GET', 'none')}`,
  // In the form that ioredis and BullMQ take.
  connection: {
    host: address.hostname,
    port: Number(address.port),
    username: address.username,
    password: address.password,
    db: Number(address.pathname.slice(1)),
  },
  range: (count) => Array.from({ length: count }, (_, index) => index),
  url: address.href,
  waitUntil,
  woken,
};
