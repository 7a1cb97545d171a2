# frozen_string_literal: true

require_relative 'support'
require_relative 'sidekiq_jobs'
require 'sidekiq/api'

# Sidekiq, with a worker of five threads.
class SidekiqTest < Minitest::Test
  include Support

  WORKER = spawn('sidekiq', '--require', "#{__dir__}/sidekiq_jobs.rb", '--concurrency', '5')
  Minitest.after_run do
    Process.kill('TERM', WORKER)
    abort 'the worker did not stop cleanly' unless Process.wait2(WORKER).last.success?
  end

  def test_jobs_finish_once
    SquareJob.perform_bulk((1..200).map { |number| ['bulk', number] })
    assert_equal (1..200).map { _1 * _1 }, results('bulk', 200).sort
  end

  def test_delayed_job
    later = SquareJob.perform_in(3600, 'delayed', 2)
    SquareJob.perform_in(0.5, 'delayed', 3)
    assert_equal [9], results('delayed', 1)
    assert_equal [later], Sidekiq::ScheduledSet.new.map(&:jid)
  end

  def test_retried_job
    id = FlakyJob.perform_async
    2.times do |count|
      job = nil
      wait_until { job = Sidekiq::RetrySet.new.find_job(id) }
      assert_equal [count, 'not yet'], [job['retry_count'], job['error_message']]
      job.add_to_queue
    end
    assert_equal [25], results('retried', 1)
  end

  def test_dead_job
    id = BrokenJob.perform_async('no luck')
    wait_until { Sidekiq::DeadSet.new.find_job(id) }
    assert_equal 'no luck', Sidekiq::DeadSet.new.find_job(id)['error_message']
    assert_equal 1, Sidekiq::Stats.new.dead_size
  end

  def test_worker_reports_itself
    wait_until { Sidekiq::ProcessSet.new.any? }
    assert_equal [[WORKER, 5]], Sidekiq::ProcessSet.new.map { [_1['pid'], _1['concurrency']] }
  end

  private

  def results(list, count)
    redis = connect
    wait_until { redis.llen(list) >= count }
    redis.lrange(list, 0, -1).map(&:to_i)
  ensure
    redis.close
  end
end
