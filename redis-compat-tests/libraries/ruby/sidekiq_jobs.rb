# frozen_string_literal: true

require 'sidekiq'

Redis.silence_deprecations = true # this Sidekiq makes ruby-redis warn at every fetch

connection = { url: ENV.fetch('REDIS_URL'), network_timeout: 60 }
Sidekiq.configure_client { |config| config.redis = connection }
Sidekiq.configure_server do |config|
  config.redis = connection
  config.options[:poll_interval_average] = 0.2
end

# Leaves its result in a list, where a job that ran twice would show.
class SquareJob
  include Sidekiq::Job

  def perform(list, number)
    Sidekiq.redis { |redis| redis.rpush(list, number * number) }
  end
end

# Succeeds at the third attempt.
class FlakyJob
  include Sidekiq::Job
  sidekiq_retry_in { 3600 } # the test brings each retry forward

  def perform
    raise 'not yet' if Sidekiq.redis { |redis| redis.incr('attempts') } <= 2

    SquareJob.perform_async('retried', 5)
  end
end

# Dies at the first attempt.
class BrokenJob
  include Sidekiq::Job
  sidekiq_options retry: 0

  def perform(reason)
    raise reason
  end
end
