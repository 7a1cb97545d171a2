// node-redis, in the protocol version that the argument names.

const assert = require("node:assert/strict");
const { test } = require("node:test");
const { RESP_TYPES, WatchError, createClient, defineScript } = require("redis");
const { BINARY, PATIENCE_MS, TALLY, range, url, waitUntil, woken } = require("./support");

const RESP = Number(process.argv[2]);

const tally = defineScript({
  SCRIPT: TALLY,
  NUMBER_OF_KEYS: 1,
  parseCommand(parser, key, amount) {
    parser.pushKey(key);
    parser.push(amount);
  },
});

// Maps arrive as objects without a prototype.
const plain = (reply) => JSON.parse(JSON.stringify(reply));

function withClients(name, body) {
  test(name, async (context) => {
    const options = { url, RESP, socket: { connectTimeout: PATIENCE_MS } };
    const client = await createClient({ ...options, name: "tested", scripts: { tally } }).connect();
    const other = await createClient(options).connect();
    context.after(() => {
      client.destroy();
      other.destroy();
    });
    await other.flushAll();
    await body(client, other);
  });
}

async function killAndAwaitReturn(client, other, id) {
  client.once("error", () => {});
  const ready = new Promise((resolve) => client.once("ready", resolve));
  assert.equal(await other.clientKill({ filter: "ID", id }), 1);
  await ready;
}

withClients("protocol", async (client) => {
  assert.equal((await client.clientInfo()).resp, RESP);
});

withClients("pipeline", async (client) => {
  const pipeline = client.multi();
  for (let i = 0; i < 1000; ++i) pipeline.incr("count");
  assert.deepEqual(
    await pipeline.execAsPipeline(),
    range(1000).map((index) => index + 1),
  );
  const [stored, refused, blob] = await Promise.allSettled([
    client.set("blob", BINARY),
    client.lPush("blob", "x"),
    client.withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer }).get("blob"),
  ]);
  assert.deepEqual([stored.value, blob.value], ["OK", BINARY]);
  assert.match(refused.reason.message, /^WRONGTYPE/);
});

withClients("transaction", async (client) => {
  const member = { value: "m", score: 1.5 };
  const transaction = client.multi().hSet("hash", { a: 1 }).hGetAll("hash");
  transaction.zAdd("zset", member).zRangeWithScores("zset", 0, -1);
  transaction.sAdd("set", "x").sMembers("set");
  assert.deepEqual(plain(await transaction.exec()), [1, { a: "1" }, 1, [member], 1, ["x"]]);
});

withClients("watch", async (client, other) => {
  await client.watch("key");
  await other.set("key", "theirs");
  await assert.rejects(client.multi().set("key", "mine").exec(), WatchError);
  assert.equal(await client.get("key"), "theirs");
});

withClients("pub/sub, also after a reconnect", async (client, other) => {
  const received = [];
  const id = await client.clientId();
  await client.subscribe("news", (text, channel) => received.push(`${channel} ${text}`));
  await client.pSubscribe("n*", (text, channel) => received.push(`n* ${channel} ${text}`));
  assert.equal(await other.publish("news", "first"), 2);
  await waitUntil(() => received.length === 2);
  await killAndAwaitReturn(client, other, id);
  assert.equal(await other.publish("news", "second"), 2);
  await waitUntil(() => received.length === 4);
  assert.deepEqual(received, ["news first", "n* news first", "news second", "n* news second"]);
  if (RESP === 3) assert.equal(await client.incr("allowed-while-subscribed"), 1);
});

withClients("blocking", async (client, other) => {
  assert.equal(await client.blPop("list", 0.05), null);
  const item = await woken(client.blPop("list", 0), other, () => other.rPush("list", "a"));
  assert.deepEqual(item, { key: "list", element: "a" });
  const member = { value: "m", score: 1.5 };
  const least = await woken(client.bzPopMin("zset", 0), other, () => other.zAdd("zset", member));
  assert.deepEqual(least, { key: "zset", ...member });
});

withClients("scripts", async (client, other) => {
  assert.deepEqual(await client.tally("sum", "2"), [2, '{"key":"sum"}', null]);
  await other.scriptFlush(); // the library must notice, and send the script again
  assert.equal((await client.tally("sum", "3"))[0], 5);
  await assert.rejects(client.tally("sum", "x"), /not an integer/);
});

withClients("reconnect", async (client, other) => {
  await client.set("key", "kept");
  const first = await client.clientId();
  await killAndAwaitReturn(client, other, first);
  assert.equal(await client.get("key"), "kept");
  const { id, name, resp } = await client.clientInfo();
  assert.ok(id > first);
  assert.deepEqual([name, resp], ["tested", RESP]);
});
