// Passes jobs through a BullMQ queue, checks their results, and prints how many seconds that took.
// usage: node bullmq.js HOST PORT JOBS

const assert = require("node:assert/strict");
const { Queue, Worker } = require("bullmq");

const BATCH = 500;
const CONCURRENCY = 50;

const [host, port, jobs] = [process.argv[2], Number(process.argv[3]), Number(process.argv[4])];
assert.ok(host && port > 0 && jobs > 0, "usage: node bullmq.js HOST PORT JOBS");
const connection = { host, port };

async function add(queue, count) {
  for (let first = 0; first < count; first += BATCH) {
    const batch = Array.from({ length: Math.min(BATCH, count - first) }, (_, index) => ({
      name: "double",
      data: { number: first + index },
    }));
    await queue.addBulk(batch);
  }
}

// Gives the time to add the jobs and finish them, while the worker takes them as they come.
async function pass(queue, worker, count) {
  let sum = 0;
  let left = count;
  const start = performance.now();
  const finished = new Promise((resolve) => {
    worker.on("completed", (_job, result) => {
      sum += result;
      if (--left === 0) resolve();
    });
  });
  await Promise.all([add(queue, count), finished]);
  assert.equal(sum, count * (count - 1));
  return (performance.now() - start) / 1000;
}

async function main() {
  const queue = new Queue("bench", { connection, defaultJobOptions: { removeOnComplete: 1000 } });
  const double = async (job) => 2 * job.data.number;
  const worker = new Worker("bench", double, { connection, concurrency: CONCURRENCY });
  for (const part of [queue, worker]) part.on("error", assert.ifError);
  worker.on("failed", (_job, error) => assert.ifError(error));
  await Promise.all([queue.waitUntilReady(), worker.waitUntilReady()]);
  console.log(await pass(queue, worker, jobs));
  await Promise.all([queue.close(), worker.close()]);
}

main();
