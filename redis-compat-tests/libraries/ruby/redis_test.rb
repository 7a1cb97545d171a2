# frozen_string_literal: true

require_relative 'support'

# ruby-redis.
class RedisTest < Minitest::Test
  include Support

  BINARY = (0..255).to_a.pack('C*')
  TALLY = <<~LUA
    local total = redis.call('INCRBY', KEYS[1], ARGV[1])
    return {total, cjson.encode({key = KEYS[1]}), redis.call('GET', 'none')}
  LUA

  def setup
    @client = connect(id: 'tested')
    @other = connect
    @other.flushall
  end

  def teardown
    [@client, @other].each(&:close)
  end

  def test_pipeline
    *counts, stored, blob = @client.pipelined do |pipeline|
      1000.times { pipeline.incr('count') }
      pipeline.set('blob', BINARY)
      pipeline.get('blob')
    end
    assert_equal [(1..1000).to_a, 'OK', BINARY], [counts, stored, blob.b]
    error = assert_raises(Redis::CommandError) { @client.pipelined { _1.lpush('blob', 'x') } }
    assert_match(/^WRONGTYPE/, error.message)
  end

  def test_transaction
    replies = @client.multi do |transaction|
      transaction.hset('hash', 'a', 1)
      transaction.hgetall('hash')
      transaction.zadd('zset', 1.5, 'm')
      transaction.zrange('zset', 0, -1, with_scores: true)
    end
    assert_equal [1, { 'a' => '1' }, true, [['m', 1.5]]], replies
  end

  def test_watch
    replies = @client.watch('key') do
      @other.set('key', 'theirs')
      @client.multi { _1.set('key', 'mine') }
    end
    assert_nil replies
    assert_equal 'theirs', @client.get('key')
  end

  def test_channel
    received = []
    @client.subscribe_with_timeout(PATIENCE_SECONDS, 'news') do |on|
      on.subscribe { @other.publish('news', 'hello') }
      on.message do |*message|
        received << message
        @client.unsubscribe
      end
    end
    assert_equal [[%w[news hello]], 'PONG'], [received, @client.ping]
  end

  def test_pattern
    received = []
    @client.psubscribe_with_timeout(PATIENCE_SECONDS, 'n*') do |on|
      on.psubscribe { %w[other news].each { |channel| @other.publish(channel, 'hello') } }
      on.pmessage do |*message|
        received << message
        @client.punsubscribe
      end
    end
    assert_equal [%w[n* news hello]], received
  end

  def test_blocking
    assert_nil @client.blpop('list', timeout: 1)
    item = woken(-> { @client.blpop('list') }) { @other.rpush('list', 'a') }
    assert_equal %w[list a], item
    entries = woken(-> { @client.xread('stream', '$', block: 0) }) do
      @other.xadd('stream', { f: 'v' }, id: '1-1')
    end
    assert_equal({ 'stream' => [['1-1', { 'f' => 'v' }]] }, entries)
  end

  def test_scripts
    digest = @client.script(:load, TALLY)
    assert_equal [2, '{"key":"sum"}', nil], @client.evalsha(digest, ['sum'], [2])
    @other.script(:flush)
    error = assert_raises(Redis::CommandError) { @client.evalsha(digest, ['sum'], [3]) }
    assert_match(/^NOSCRIPT/, error.message)
    assert_equal 5, @client.eval(TALLY, ['sum'], [3]).first
  end

  def test_reconnect
    @client.set('key', 'kept')
    first = @client.call('CLIENT', 'ID')
    assert_equal 1, @other.call('CLIENT', 'KILL', 'ID', first)
    assert_equal 'kept', @client.get('key')
    assert_operator @client.call('CLIENT', 'ID'), :>, first
    assert_equal 'tested', @client.call('CLIENT', 'GETNAME')
  end

  private

  def woken(blocking_call)
    thread = Thread.new { blocking_call.call }
    wait_until { @other.info('clients')['blocked_clients'] == '1' }
    yield
    thread.value
  end
end
