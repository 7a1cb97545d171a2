// BullMQ works off 24 MB of plain, delayed, retried and parent-child jobs. If KILL_HALFWAY holds the
// server's process id, a worker kills it amid the work, and the runner starts it again.

const assert = require("node:assert/strict");
const { createHash, randomBytes } = require("node:crypto");
const { test } = require("node:test");
const { FlowProducer, Queue, Worker } = require("bullmq");
const { PATIENCE_MS, connection, range, waitUntil } = require("./support");

const QUEUE = "backlog";
const FAMILIES = 250;
const CHILD_OPTIONS = [{}, { delay: 200 }, { attempts: 2, backoff: 50 }];
const JOBS = FAMILIES * (1 + CHILD_OPTIONS.length);
const PAYLOAD_BYTES = 24_000;
const victim = Number(process.env.KILL_HALFWAY);

const digest = (payload, childResults) =>
  createHash("sha1").update(payload).update(childResults.sort().join()).digest("hex");

// Describes a job, and notes in `expected` the result that it must have.
function plan(expected, jobId, options, children = []) {
  const payload = randomBytes(PAYLOAD_BYTES / 2).toString("hex");
  expected.set(
    jobId,
    digest(
      payload,
      children.map((child) => expected.get(child.opts.jobId)),
    ),
  );
  return {
    name: "digest",
    queueName: QUEUE,
    data: { payload },
    opts: { jobId, ...options },
    children,
  };
}

test("every job finishes with the right result", async (context) => {
  const queue = new Queue(QUEUE, { connection });
  const flows = new FlowProducer({ connection });
  const parts = [queue, flows];
  context.after(() => Promise.all(parts.map((part) => part.close(true))));

  const expected = new Map();
  for (const family of range(FAMILIES)) {
    const children = CHILD_OPTIONS.map((options, n) =>
      plan(expected, `child-${family}-${n}`, options),
    );
    await flows.add(plan(expected, `parent-${family}`, {}, children));
  }

  const acknowledged = new Set();
  const repeated = [];
  async function run(job) {
    if (acknowledged.has(job.id)) repeated.push(job.id);
    if (job.attemptsMade + 1 < job.opts.attempts) throw new Error("not yet");
    return digest(job.data.payload, Object.values(await job.getChildrenValues()));
  }
  function onCompleted(job) {
    acknowledged.add(job.id);
    if (victim && acknowledged.size === JOBS / 2) process.kill(victim, "SIGKILL");
  }
  // A job whose delivery the kill cuts short is taken up again when its lock expires.
  const recovery = victim ? { lockDuration: 3000, stalledInterval: 500, maxStalledCount: 100 } : {};
  for (let i = 0; i < 2; ++i) {
    const worker = new Worker(QUEUE, run, { connection, concurrency: 8, ...recovery });
    parts.push(worker.on("completed", onCompleted));
  }
  const errors = [];
  for (const part of parts) part.on("error", (error) => errors.push(error.message));

  const finished = () => queue.getJobCountByTypes("completed", "failed");
  await waitUntil(async () => (await finished()) === JOBS, 3 * PATIENCE_MS);
  const results = new Map();
  for (const id of expected.keys()) results.set(id, (await queue.getJob(id)).returnvalue);
  assert.deepEqual(results, expected);
  assert.deepEqual(repeated, []);
  if (!victim) assert.deepEqual(errors, []);
});
