// BullMQ, one feature at a time.

const assert = require("node:assert/strict");
const { test } = require("node:test");
const { FlowProducer, Queue, QueueEvents, Worker } = require("bullmq");
const { PATIENCE_MS, connection, range, waitUntil } = require("./support");

function withQueue(name, body) {
  test(name, async (context) => {
    const opened = [];
    const open = (part) => {
      opened.push(part);
      return part;
    };
    context.after(() => Promise.all(opened.map((part) => part.close())));
    const queue = open(new Queue(name, { connection }));
    const events = open(new QueueEvents(name, { connection, lastEventId: "0" }));
    await body({
      queue,
      flows: open(new FlowProducer({ connection })),
      work: (processor, options) => open(new Worker(name, processor, { connection, ...options })),
      resultOf: (job) => job.waitUntilFinished(events, PATIENCE_MS),
      events,
    });
  });
}

withQueue("results", async ({ queue, work, resultOf, events }) => {
  const progress = [];
  events.on("progress", ({ data }) => progress.push(data));
  work(async (job) => {
    await job.updateProgress(50);
    await job.log("halfway");
    return { echo: job.data };
  });
  const data = { text: 'Zoë "\n', numbers: [1.5, -1, 2 ** 53], nothing: null };
  const job = await queue.add("echo", data);
  assert.deepEqual(await resultOf(job), { echo: data });
  assert.deepEqual(await queue.getJobLogs(job.id), { logs: ["halfway"], count: 1 });
  await waitUntil(() => progress.includes(50));
  assert.equal(await queue.getWorkersCount(), 1);
});

withQueue("delayed", async ({ queue, work, resultOf }) => {
  work(async () => Date.now());
  const later = await queue.add("later", {}, { delay: 3_600_000 });
  const soon = await queue.add("soon", {}, { delay: 300 });
  assert.ok((await resultOf(soon)) >= soon.timestamp + 300);
  assert.equal(await later.getState(), "delayed");
  const promoted = Date.now();
  await later.promote();
  assert.ok((await resultOf(later)) >= promoted);
});

withQueue("retried", async ({ queue, work, resultOf }) => {
  work(async (job) => {
    if (job.attemptsMade < 2) throw new Error(`attempt ${job.attemptsMade}`);
    return job.attemptsMade;
  });
  const backoff = { type: "exponential", delay: 50 };
  assert.equal(await resultOf(await queue.add("lucky", {}, { attempts: 3, backoff })), 2);
  const unlucky = await queue.add("unlucky", {}, { attempts: 2 });
  await assert.rejects(resultOf(unlucky), /attempt 1/);
  assert.deepEqual(await queue.getJobCounts("completed", "failed"), { completed: 1, failed: 1 });
});

withQueue("parent-child", async ({ queue, flows, work, resultOf }) => {
  const node = (value, ...children) => ({
    name: "sum",
    queueName: queue.name,
    data: { value },
    children,
  });
  const { job: root } = await flows.add(node(1, node(2, node(4), node(8)), node(16)));
  assert.equal(await root.getState(), "waiting-children");
  const sum = async (job) =>
    Object.values(await job.getChildrenValues()).reduce((a, b) => a + b, job.data.value);
  work(sum, { concurrency: 4 });
  assert.equal(await resultOf(root), 31);
});

withQueue("priorities", async ({ queue, work }) => {
  for (const priority of [3, 1, 2_000_000, 2]) await queue.add("job", {}, { priority });
  const order = [];
  work(async (job) => order.push(job.opts.priority));
  await waitUntil(() => order.length === 4);
  assert.deepEqual(order, [1, 2, 3, 2_000_000]);
});

withQueue("rate-limited", async ({ queue, work }) => {
  await queue.addBulk(range(5).map(() => ({ name: "job", data: {} })));
  work(async () => {}, { limiter: { max: 2, duration: 3_600_000 } });
  await waitUntil(async () => (await queue.getCompletedCount()) === 2);
  assert.ok((await queue.getRateLimitTtl(2)) > 3_000_000);
  assert.equal(await queue.getWaitingCount(), 3);
});

withQueue("repeated", async ({ queue, work }) => {
  work(async () => {});
  await queue.upsertJobScheduler("tick", { every: 100, limit: 3 });
  await waitUntil(async () => (await queue.getCompletedCount()) === 3);
  await queue.obliterate();
  assert.equal(await queue.getCompletedCount(), 0);
});
