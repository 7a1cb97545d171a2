// ioredis.

const assert = require("node:assert/strict");
const { test } = require("node:test");
const { Redis } = require("ioredis");
const { BINARY, TALLY, connection, range, waitUntil, woken } = require("./support");

function withClients(name, body) {
  test(name, async (context) => {
    const client = new Redis({ ...connection, connectionName: "tested" });
    const other = new Redis(connection);
    context.after(() => {
      client.disconnect();
      other.disconnect();
    });
    await other.flushall();
    await body(client, other);
  });
}

withClients("pipeline", async (client) => {
  const pipeline = client.pipeline(range(1000).map(() => ["incr", "count"]));
  const replies = await pipeline.set("blob", BINARY).lpush("blob", "x").getBuffer("blob").exec();
  const [stored, [error], blob] = replies.splice(1000);
  assert.deepEqual(
    replies,
    range(1000).map((index) => [null, index + 1]),
  );
  assert.deepEqual(stored, [null, "OK"]);
  assert.match(error.message, /^WRONGTYPE/);
  assert.deepEqual(blob, [null, BINARY]);
});

withClients("transaction", async (client) => {
  const transaction = client.multi().hset("hash", { a: 1 }).hgetall("hash");
  const replies = await transaction.zadd("zset", 1.5, "m").zscore("zset", "m").exec();
  assert.deepEqual(
    replies.map(([error, reply]) => error ?? reply),
    [1, { a: "1" }, 1, "1.5"],
  );
  await assert.rejects(client.multi().del("hash").call("get").exec(), /EXECABORT/);
  assert.equal(await client.exists("hash"), 1);
});

withClients("watch", async (client, other) => {
  await client.watch("key");
  await other.set("key", "theirs");
  assert.equal(await client.multi().set("key", "mine").exec(), null);
  assert.equal(await client.get("key"), "theirs");
});

withClients("pub/sub, also after a reconnect", async (client, other) => {
  const received = [];
  client.on("message", (...message) => received.push(message.join(" ")));
  client.on("pmessage", (...message) => received.push(message.join(" ")));
  await client.ping();
  assert.deepEqual([await client.subscribe("news"), await client.psubscribe("n*")], [1, 2]);
  assert.equal(await other.publish("news", "first"), 2);
  await waitUntil(() => received.length === 2);

  const ready = new Promise((resolve) => client.once("ready", resolve));
  assert.equal(await other.client("KILL", "TYPE", "pubsub"), 1);
  await ready;
  await client.ping();
  assert.equal(await other.publish("news", "second"), 2);
  await waitUntil(() => received.length === 4);
  assert.deepEqual(received, ["news first", "n* news first", "news second", "n* news second"]);
});

withClients("blocking", async (client, other) => {
  assert.equal(await client.blpop("list", 0.05), null);
  const item = await woken(client.blpop("list", 0), other, () => other.rpush("list", "a"));
  assert.deepEqual(item, ["list", "a"]);
  const read = client.xread("BLOCK", 0, "STREAMS", "stream", "$");
  const entries = await woken(read, other, () => other.xadd("stream", "1-1", "f", "v"));
  assert.deepEqual(entries, [["stream", [["1-1", ["f", "v"]]]]]);
});

withClients("scripts", async (client, other) => {
  client.defineCommand("tally", { numberOfKeys: 1, lua: TALLY });
  assert.deepEqual(await client.tally("sum", 2), [2, '{"key":"sum"}', null]);
  await other.script("FLUSH"); // the library must notice, and send the script again
  assert.equal((await client.tally("sum", 3))[0], 5);
  await assert.rejects(client.tally("sum", "x"), /not an integer/);
});

withClients("reconnect, with a call in progress", async (client, other) => {
  const first = await client.client("ID");
  const item = await woken(client.blpop("list", 0), other, async () => {
    assert.equal(await other.client("KILL", "ID", first), 1);
    await other.rpush("list", "a");
  });
  assert.deepEqual(item, ["list", "a"]);
  assert.ok((await client.client("ID")) > first);
  assert.equal(await client.client("GETNAME"), "tested");
});
