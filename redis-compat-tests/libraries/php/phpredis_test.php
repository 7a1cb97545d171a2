<?php

// phpredis. It has only blocking calls, so a forked process plays the other side of those.

declare(strict_types=1);

const PATIENCE_SECONDS = 60;
const TALLY = <<<'LUA'
    local total = redis.call('INCRBY', KEYS[1], ARGV[1])
    return {total, cjson.encode({key = KEYS[1]}), redis.call('GET', 'none')}
    LUA;

function connect(): Redis
{
    $url = parse_url(getenv('REDIS_URL') ?: throw new RuntimeException('REDIS_URL is not set'));
    $client = new Redis();
    $client->connect($url['host'], $url['port'], PATIENCE_SECONDS, null, 0, PATIENCE_SECONDS);
    check(true, $client->auth([$url['user'], $url['pass']]));
    check(true, $client->select((int) ltrim($url['path'], '/')));
    return $client;
}

function check(mixed $expected, mixed $actual): void
{
    if ($expected !== $actual) {
        throw new RuntimeException(var_export(compact('expected', 'actual'), true));
    }
}

function waitUntil(callable $condition): void
{
    $deadline = time() + PATIENCE_SECONDS;
    while (!$condition()) {
        if (time() > $deadline) {
            throw new RuntimeException('the condition never held');
        }
        usleep(20_000);
    }
}

// Returns the result of $block, while another process waits for it to block and then calls $wake.
function woken(callable $block, callable $isWaiting, callable $wake): mixed
{
    $child = pcntl_fork();
    if ($child === 0) {
        $other = connect();
        waitUntil(fn () => $isWaiting($other));
        $wake($other);
        exit(0);
    }
    $result = $block();
    check($child, pcntl_waitpid($child, $status));
    check(0, $status);
    return $result;
}

// This version cannot return from a subscription, except by a read that times out.
function firstMessage(string $method, string $name): array
{
    $subscriber = connect();
    $message = [];
    try {
        $subscriber->$method([$name], function (Redis $self, string ...$parts) use (&$message) {
            $message = $parts;
            $self->setOption(Redis::OPT_READ_TIMEOUT, 0.01);
        });
    } catch (RedisException) {
        $subscriber->close();
    }
    return $message;
}

function testPipeline(Redis $client): void
{
    $binary = implode(array_map('chr', range(0, 255)));
    $pipeline = $client->pipeline();
    for ($i = 0; $i < 1000; ++$i) {
        $pipeline->incr('count');
    }
    $pipeline->set('blob', $binary)->lPush('blob', 'x')->get('blob');
    check([...range(1, 1000), true, false, $binary], $pipeline->exec());
    check('WRONGTYPE', strtok($client->getLastError(), ' '));
}

function testTransaction(Redis $client): void
{
    $transaction = $client->multi()->hSet('hash', 'a', '1')->hGetAll('hash');
    $transaction->zAdd('zset', 1.5, 'm')->zRange('zset', 0, -1, true);
    check([1, ['a' => '1'], 1, ['m' => 1.5]], $transaction->exec());
}

function testWatch(Redis $client): void
{
    $client->watch('key');
    connect()->set('key', 'theirs');
    check(false, $client->multi()->set('key', 'mine')->exec());
    check('theirs', $client->get('key'));
}

function testPubSub(): void
{
    $publish = fn (Redis $other) => $other->publish('news', 'hello');
    check(['news', 'hello'], woken(
        fn () => firstMessage('subscribe', 'news'),
        fn (Redis $other) => $other->pubsub('numsub', ['news']) === ['news' => 1],
        $publish,
    ));
    check(['n*', 'news', 'hello'], woken(
        fn () => firstMessage('psubscribe', 'n*'),
        fn (Redis $other) => $other->pubsub('numpat') === 1,
        $publish,
    ));
}

function testBlocking(Redis $client): void
{
    $isBlocked = fn (Redis $other) => $other->info('clients')['blocked_clients'] === 1;
    check([], $client->blPop(['list'], 1));
    check(['list', 'a'], woken(
        fn () => $client->blPop(['list'], 0),
        $isBlocked,
        fn (Redis $other) => $other->rPush('list', 'a'),
    ));
    check(['stream' => ['1-1' => ['f' => 'v']]], woken(
        fn () => $client->xRead(['stream' => '$'], 1, 0),
        $isBlocked,
        fn (Redis $other) => $other->xAdd('stream', '1-1', ['f' => 'v']),
    ));
}

function testScripts(Redis $client): void
{
    $digest = $client->script('load', TALLY);
    check([2, '{"key":"sum"}', false], $client->evalSha($digest, ['sum', 2], 1));
    $client->script('flush');
    check(false, $client->evalSha($digest, ['sum', 3], 1));
    check('NOSCRIPT', strtok($client->getLastError(), ' '));
    check(5, $client->eval(TALLY, ['sum', 3], 1)[0]);
}

function testReconnect(Redis $client): void
{
    $other = connect();
    $client->set('key', 'kept');
    $first = $client->rawCommand('CLIENT', 'ID');
    check(1, $other->rawCommand('CLIENT', 'KILL', 'ID', $first));
    waitUntil(fn () => !in_array($first, array_column($other->client('list'), 'id')));
    check('kept', $client->get('key'));
    check(true, $client->rawCommand('CLIENT', 'ID') > $first);
}

foreach (preg_grep('/^test/', get_defined_functions()['user']) as $test) {
    echo "$test\n";
    $client = connect();
    $client->flushAll();
    $test($client);
}
